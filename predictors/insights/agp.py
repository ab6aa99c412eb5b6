"""The ambulatory glucose profile: percentiles by time of day, as if all days were one."""

from dataclasses import dataclass

import numpy as np

from predictors.insights.coverage import Coverage
from simulation.arrays import Floats
from simulation.units import MINUTES_PER_DAY

SLOT_MIN = 15
SLOTS = MINUTES_PER_DAY // SLOT_MIN
SMOOTHING = {-2: 1 / 9, -1: 2 / 9, 0: 3 / 9, 1: 2 / 9, 2: 1 / 9}  # the weight of each neighbouring slot
PERCENTILES = (5, 25, 50, 75, 95)
FEWEST_DAYS = 2.5  # worth of readings, at that time of day


@dataclass(frozen=True)
class ProfilePoint:
    minute_of_day: int
    p5_mg_dl: float | None
    p25_mg_dl: float | None
    median_mg_dl: float | None
    p75_mg_dl: float | None
    p95_mg_dl: float | None


def glucose_profile(coverage: Coverage, wall_clock_min: Floats) -> list[ProfilePoint]:
    """A point every 15 minutes of the person's own clock, empty where too few days have a reading."""
    slots = np.round(wall_clock_min / SLOT_MIN).astype(int) % SLOTS
    levels = np.round(coverage.mg_dl).astype(int)
    width = int(levels.max(initial=0)) + 1
    minutes = np.bincount(slots * width + levels, coverage.minutes, SLOTS * width).reshape(SLOTS, width).cumsum(axis=1)
    at_or_under = np.sum([weight * np.roll(minutes, shift, axis=0) for shift, weight in SMOOTHING.items()], axis=0)
    total = at_or_under[:, -1:]
    values = np.column_stack([(at_or_under < total * each / 100).sum(axis=1) for each in PERCENTILES]).astype(float)
    enough = total[:, 0] >= FEWEST_DAYS * SLOT_MIN
    return [
        ProfilePoint(slot * SLOT_MIN, *(row if enough[slot] else [None] * len(row)))
        for slot, row in enumerate(values.tolist())
    ]
