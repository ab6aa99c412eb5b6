"""How many patients get a forecast for a reading every 5 minutes, on time and with no backlog."""

import asyncio
import sys

import numpy as np
import psutil

from lifelog.benchmarks._clinic import fill_clinic
from lifelog.benchmarks._lives import Life
from lifelog.benchmarks._phones import Crowd, network, p95_ms
from lifelog.benchmarks._servers import running, separate

FIRST_PACE, CLIMBS_BY, HALVINGS = 10_000, 1.4, 3  # which finds the limit to within 4%
STEP_S, REST_S = 25, 6
MOST_P95_MS, HOPELESS_P95_MS = 1000, 2000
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

        async def is_sustained(pace: float, tries: int = 2) -> bool:
            patients = int(round(pace, -2))
            psutil.cpu_percent()
            psutil.cpu_times_percent()
            delays = await crowd.forecast_delays_s(patients=patients, seconds=STEP_S)
            cpu_percent, quarters = psutil.cpu_percent(), np.array_split(delays, 4)
            stolen = getattr(psutil.cpu_times_percent(), "steal", 0)  # which spoils a run on a virtual machine
            used = f"CPU {cpu_percent:.0f}%, taken by the host {stolen:.0f}%"
            print(f"{patients:,} patients: p95 {p95_ms(delays):g} ms, {used}", file=sys.stderr)
            is_steady = np.isfinite(delays).all() and np.median(quarters[-1]) < np.median(quarters[0]) + MOST_GROWTH_S
            if not is_steady or p95_ms(delays) >= MOST_P95_MS:
                await asyncio.sleep(REST_S)
                # One hiccup of the machine would otherwise cap the whole search.
                return tries > 1 and p95_ms(delays) < HOPELESS_P95_MS and await is_sustained(pace, tries - 1)
            cpu_ms = 10 * cpu_percent * (psutil.cpu_count() or 1) * 300 / patients
            figures.update(
                patients_sustained=patients,
                load_p95_ms=p95_ms(delays),
                load_machine_cpu_ms_per_reading=round(cpu_ms, 1),
            )
            return True

        kept_up = FIRST_PACE / CLIMBS_BY
        while await is_sustained(kept_up * CLIMBS_BY):
            kept_up *= CLIMBS_BY
        while not figures["patients_sustained"] and kept_up > len(members) / 4 and not await is_sustained(kept_up):
            kept_up /= CLIMBS_BY
        for halving in range(1, HALVINGS + 1):
            if await is_sustained(between := kept_up * CLIMBS_BY ** (1 / 2**halving)):
                kept_up = between
    return figures
