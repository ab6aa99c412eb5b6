"""From upload to socket: an alert when idle and beside imports and training, and a forecast with a long history."""

import asyncio
import time
from datetime import timedelta
from itertools import count

import aiohttp
import numpy as np
from asgiref.sync import sync_to_async
from django.utils import timezone

from lifelog.benchmarks import idle_alert
from lifelog.benchmarks._lives import Life
from lifelog.benchmarks._phones import Phone, network
from lifelog.benchmarks._servers import running, separate
from lifelog.benchmarks.idle_alert import PAUSE_S, alert_p95_ms, listening_phones
from lifelog.diary.digests import REPACK_AFTER_REVISIONS
from lifelog.forecasts.models import PersonalModel
from lifelog.forecasts.tasks import adapt
from lifelog.simulations.models import GlucoseFit
from lifelog.simulations.tasks import fit

FORTNIGHTS_IN_TWO_YEARS, PAIRS = 52, 2
IMPORTED_ROWS = 100_000


def run() -> dict[str, float]:
    idle = idle_alert.run()
    with running(separate(slow_processes=2)) as server:  # so that an import and training run at once
        return idle | asyncio.run(_separate(server.url))


async def _separate(url: str) -> dict[str, float]:
    async with network(url) as session:
        phones = await listening_phones(session)
        idle_ms = await alert_p95_ms(phones)
        return await _long_beside_short_history(session) | await _while_busy(session, phones, idle_ms)


async def _long_beside_short_history(session: aiohttp.ClientSession) -> dict[str, float]:
    """The same lives in turn, for as many readings as it takes to pack each digest once."""
    end = timezone.now() - timedelta(minutes=16)
    phones = [
        await Phone.register(session, Life(number, end), fortnights)
        for number in range(PAIRS)
        for fortnights in (1, FORTNIGHTS_IN_TWO_YEARS)
    ]
    for phone in phones:
        await phone.listen()
    delays = []
    for phone in phones * (REPACK_AFTER_REVISIONS + 1):
        await asyncio.sleep(PAUSE_S / 2)
        delays.append(await phone.forecast_delay_s(end, since=time.perf_counter()))
    short_ms, long_ms = 1000 * np.median(np.reshape(delays[len(phones) :], (-1, 2)), axis=0)
    return {
        "reading_2_weeks_ms": round(short_ms, 1),
        "reading_2_years_ms": round(long_ms, 1),
        "reading_2_years_to_2_weeks_ratio": round(long_ms / short_ms, 2),
    }


async def _while_busy(session: aiohttp.ClientSession, phones: list[Phone], idle_ms: float) -> dict[str, float]:
    importer = await Phone.register(session, phones[0].life, fortnights=0)
    jobs = [await _start_import(importer, 0)]
    trained = 0

    async def keep_busy() -> None:
        nonlocal trained
        for number in count(1):
            while (await importer.send("GET", jobs[-1]))["status"] in ("queued", "running"):
                trained += await _train_again()
                await asyncio.sleep(1)
            jobs.append(await _start_import(importer, number))

    busy = asyncio.create_task(keep_busy())
    await asyncio.sleep(2)
    trained = 0
    busy_ms = await alert_p95_ms(phones)
    if busy.done():
        busy.result()
    busy.cancel()
    imported = sum([(await importer.send("GET", job))["created"] for job in jobs])
    if not (imported and trained):
        raise RuntimeError("Imports and training did not both run")
    return {
        "alert_p95_ms_busy": busy_ms,
        "alert_busy_to_idle_ratio": round(busy_ms / idle_ms, 2),
        "busy_rows_imported": imported,
        "busy_models_trained": trained,
    }


async def _start_import(phone: Phone, number: int) -> str:
    def sheet() -> str:
        end = timezone.now() - timedelta(minutes=5 * IMPORTED_ROWS * number)
        rows = (f"{end - timedelta(minutes=5 * n):%FT%TZ},glucose,{90 + n % 80}\n" for n in range(IMPORTED_ROWS))
        return "time,kind,value\n" + "".join(rows)

    form = aiohttp.FormData()
    form.add_field("file", await asyncio.to_thread(sheet), filename="log.csv")
    return f"imports/{(await phone.send('POST', 'imports', data=form))['id']}"


@sync_to_async
def _train_again() -> int:
    """Throw the personal models and fits away, have them made anew, and count those that there were."""
    made = PersonalModel.objects.all().delete()[0] + GlucoseFit.objects.all().delete()[0]
    adapt.delay()
    fit.delay()
    return made
