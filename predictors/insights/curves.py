"""The absorption and insulin curves that are drawn under glucose."""

from dataclasses import dataclass

import numpy as np

from predictors.insights.coverage import Moment
from predictors.timeline import Timeline
from simulation.absorption import AVAILABLE_SHARE, absorb
from simulation.insulin import MEALTIME_CURVES

STEP_MIN = 5
LOOKS_BACK_MIN = 720


@dataclass(frozen=True)
class CurvePoint:
    time_min: Moment
    carbs_g_per_hour: float  # in grams as eaten
    insulin_units_per_hour: float  # mealtime insulin only


def action_curves(timeline: Timeline, *, start_min: float, end_min: float) -> list[CurvePoint]:
    acting = timeline.between(start_min - LOOKS_BACK_MIN, end_min)
    rates = absorb(acting.meals, start_min=start_min - 1, duration_min=int(end_min - start_min) + 1).rate_g_per_min
    carbs = 60 * np.maximum(rates[1::STEP_MIN], 0) / AVAILABLE_SHARE
    times = start_min + STEP_MIN * np.arange(len(carbs))
    insulin = np.zeros(len(times))
    for dose in acting.doses:
        for share, curve in dose.product.parts:
            if curve in MEALTIME_CURVES:
                insulin += 60 * share * dose.units * curve.activity(times - dose.time_min)
    return [CurvePoint(*row) for row in np.column_stack([times, carbs, insulin]).tolist()]
