"""From an upload to its alert on the socket, on a server with nothing else to do, in both modes."""

import asyncio
import tempfile
import time
from datetime import timedelta
from itertools import cycle, islice

import aiohttp
from django.utils import timezone

from lifelog.benchmarks._lives import Life
from lifelog.benchmarks._phones import LOST_AFTER_S, Phone, network, p95_ms
from lifelog.benchmarks._servers import running, separate

ALERTS, PATIENTS, PAUSE_S = 100, 4, 0.1
SETTLES_WITHIN_S = 45  # by when the new patients have their fits and personal models


def run() -> dict[str, float]:
    with (
        tempfile.TemporaryDirectory() as folder,
        running([["serve"]], DATABASE_URL="", REDIS_URL="", LIFELOG_DATA_DIR=folder) as server,
    ):
        embedded = asyncio.run(_idle(server.url))
    with running(separate()) as server:
        apart = asyncio.run(_idle(server.url))
    return {
        "alert_p95_ms": max(embedded[0], apart[0]),
        "alert_p95_ms_embedded": embedded[0],
        "alert_p95_ms_postgres_redis": apart[0],
        "forecast_p95_ms_embedded": embedded[1],
        "forecast_p95_ms_postgres_redis": apart[1],
    }


async def _idle(url: str) -> tuple[float, float]:
    """The p95 of urgent lows, and of forecasts, which every other alert waits for."""
    async with network(url) as session:
        phones = await listening_phones(session)
        await asyncio.sleep(SETTLES_WITHIN_S)
        alerts_ms = await alert_p95_ms(phones)
        return alerts_ms, p95_ms([await _forecast_delay_s(phone) for phone in islice(cycle(phones), ALERTS)])


async def listening_phones(session: aiohttp.ClientSession) -> list[Phone]:
    end = timezone.now() - timedelta(minutes=2)
    phones = [await Phone.register(session, Life(number, end)) for number in range(PATIENTS)]
    for phone in phones:
        await phone.listen()
        await _alert_delay_s(phone)  # waits out whatever the history set off
    return phones


async def alert_p95_ms(phones: list[Phone]) -> float:
    return p95_ms([await _alert_delay_s(phone) for phone in islice(cycle(phones), ALERTS)])


async def _alert_delay_s(phone: Phone) -> float:
    """An urgent low, which is then deleted so that the next is a new alert."""
    await asyncio.sleep(PAUSE_S)
    raised, ended = (phone.expect("alert", ("urgent_low", state)) for state in ("open", "resolved"))
    async with asyncio.timeout(4 * LOST_AFTER_S):
        started = time.perf_counter()
        stored = await phone.send("POST", "glucose", json={"time": timezone.now().isoformat(), "mg_dl": 45})
        delay_s = await raised - started
        await phone.send("DELETE", f"glucose/{stored['ids'][0]}")
        await ended
    return delay_s


async def _forecast_delay_s(phone: Phone) -> float:
    await asyncio.sleep(2 * PAUSE_S)  # in which the last deletion is assessed
    arrival = phone.expect("forecast", taken_at := timezone.now())
    async with asyncio.timeout(LOST_AFTER_S):
        started = time.perf_counter()
        stored = await phone.send("POST", "glucose", json=phone.life.reading(taken_at))
        delay_s = await arrival - started
        await phone.send("DELETE", f"glucose/{stored['ids'][0]}")
    return delay_s
