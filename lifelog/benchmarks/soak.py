"""Ten minutes at the pace of 10,000 patients, with every socket open: do memory and delay stay steady?"""

import asyncio
import sys
import time

import numpy as np

from lifelog.benchmarks._clinic import fill_clinic
from lifelog.benchmarks._lives import Life
from lifelog.benchmarks._phones import Crowd, network, p95_ms
from lifelog.benchmarks._servers import Server, running, separate

PACE_OF_PATIENTS = 10_000
MINUTES, WEIGHED_AT_MIN = 10, (2, 6, 10)


def run() -> dict[str, float]:
    members = fill_clinic()
    with running(separate()) as server:
        return asyncio.run(_soak(server, members))


async def _soak(server: Server, members: list[tuple[str, Life]]) -> dict[str, float]:
    async with network(server.url) as session:
        crowd = Crowd(session, members)
        await crowd.listen()
        await crowd.warm_up()
        uploads = asyncio.create_task(crowd.forecast_delays_s(patients=PACE_OF_PATIENTS, seconds=60 * MINUTES))
        memory_mb, started = {}, time.monotonic()
        for minute in WEIGHED_AT_MIN:
            await asyncio.sleep(started + 60 * minute - time.monotonic())
            memory_mb[minute] = round(await asyncio.to_thread(server.memory_mb))
        delays = await uploads
        by_minute_ms = [p95_ms(each) for each in np.array_split(delays, MINUTES)]
        print("p95 of each minute, in ms:", *by_minute_ms, file=sys.stderr)
        return {
            "soak_sockets_opened": len(crowd.phones),
            "soak_sockets_still_open": sum(not phone.socket.closed for phone in crowd.phones),
            "soak_readings": len(delays),
            "soak_forecasts_lost": int(np.isinf(delays).sum()),
            "soak_p95_ms": p95_ms(delays),
            "soak_worst_minute_p95_ms": max(by_minute_ms),
            "soak_last_minute_p95_ms": by_minute_ms[-1],
            **{f"soak_memory_{minute}_min_mb": mb for minute, mb in memory_mb.items()},
            "soak_memory_ratio": round(memory_mb[MINUTES] / memory_mb[WEIGHED_AT_MIN[0]], 3),
        }
