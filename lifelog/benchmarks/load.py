"""How many patients get a forecast for a reading every 5 minutes, on time and with no backlog."""

import asyncio
import sys

import numpy as np
import psutil

from lifelog.benchmarks._clinic import fill_clinic
from lifelog.benchmarks._lives import Life
from lifelog.benchmarks._phones import Crowd, network, p95_ms
from lifelog.benchmarks._servers import running, separate

STEPS = (2_500, 7_500, 10_000, 12_500, 15_000, 17_500, 20_000, 25_000, 30_000, 40_000)
MUST = 10_000  # the steps below it only show how far a slow machine gets
STEP_S, SHORT_STEP_S = 40, 20
MOST_P95_MS = 1000
MOST_GROWTH_S = 0.2  # of the median delay, from the first quarter of a step to the last


def run() -> dict[str, float]:
    members = fill_clinic()
    with running(separate()) as server:
        return asyncio.run(_climb(server.url, members)) | {"load_patients_in_database": len(members)}


async def _climb(url: str, members: list[tuple[str, Life]]) -> dict[str, float]:
    figures: dict[str, float] = {"patients_sustained": 0}
    async with network(url) as session:
        crowd = Crowd(session, members)
        await crowd.listen()
        await crowd.warm_up()
        for patients in STEPS:
            psutil.cpu_percent()
            delays = await crowd.forecast_delays_s(
                patients=patients, seconds=STEP_S if patients >= MUST else SHORT_STEP_S
            )
            cpu_percent, quarters = psutil.cpu_percent(), np.array_split(delays, 4)
            figures[f"load_p95_ms_at_{patients}"] = p95_ms(delays)
            print(f"{patients:,} patients: p95 {p95_ms(delays):g} ms, CPU {cpu_percent:.0f}%", file=sys.stderr)
            is_steady = np.isfinite(delays).all() and np.median(quarters[-1]) < np.median(quarters[0]) + MOST_GROWTH_S
            if not is_steady or p95_ms(delays) >= MOST_P95_MS:
                break
            cpu_ms = 10 * cpu_percent * (psutil.cpu_count() or 1) * 300 / patients
            figures |= {"patients_sustained": patients, "load_machine_cpu_ms_per_reading": round(cpu_ms, 1)}
    return figures
