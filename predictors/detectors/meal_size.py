"""When the meal behind a rise began and how large it was, by the absorption model."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from predictors.detectors.findings import Finding
from predictors.timeline import UNKNOWN_MEAL_CARBS_G, Series
from simulation.absorption import Food, Meal, absorb
from simulation.arrays import Floats
from simulation.feedback import fed_back

FIT_MIN, FADES_IN_MIN = 120, 25.0  # older readings count for less, since other things moved them
AGES_MIN = np.arange(10.0, 95.0, 5.0)
SENSOR_LAG_MIN, CLEARED_IN_MIN = 10.0, 90.0
MG_DL_PER_G = 5.0  # a gram, spread through the 200 dL that hold glucose
TREND_PENALTY = 300.0

LOGGED_BEFORE_MIN, LOGGED_AFTER_MIN = 120.0, 15.0
ABSORBS_FOR_MIN = 360.0


def fit_meal(sensor: Series, at_min: float) -> tuple[float, float]:
    """The age in minutes and the grams of the one meal that, on top of a straight line, best fits the last readings."""
    recent = sensor.between(at_min - FIT_MIN, at_min)
    ago = at_min - recent.time_min
    rise = np.interp(AGES_MIN[:, None] - ago, np.arange(FIT_MIN + 1), _rise_per_gram(), left=0.0)
    weight = np.exp(-ago / FADES_IN_MIN / 2)
    design = np.stack(np.broadcast_arrays(1.0, ago, rise), axis=2) * weight[:, None]
    seen, penalty = recent.value * weight, np.diag([0.0, TREND_PENALTY, 1e-3])
    moments = seen @ design
    fitted = np.linalg.solve(design.transpose(0, 2, 1) @ design + penalty, moments[..., None])[..., 0]
    best = np.argmax(np.where(fitted[:, 2] > 0, (fitted * moments).sum(1), -np.inf))  # it leaves the least error
    return float(AGES_MIN[best]), float(np.clip(fitted[best, 2], 5.0, 300.0))


def is_explained(rise: Finding, meals: Sequence[Meal]) -> bool:
    """By a meal logged near it, or by earlier ones that still give half as much glucose as the suggested meal would."""
    if any(-LOGGED_AFTER_MIN <= rise.end_min - meal.time_min <= LOGGED_BEFORE_MIN for meal in meals):
        return True
    if not meals:
        return False
    suggested = Meal(rise.start_min, (Food(rise.carbs_g or UNKNOWN_MEAL_CARBS_G),))
    logged_g, needed_g = (
        absorb(each, start_min=rise.start_min, duration_min=round(rise.end_min - rise.start_min))
        .rate_g_per_min[1:]
        .sum()
        for each in (meals, [suggested])
    )
    return bool(logged_g >= needed_g / 2)


@cache
def _rise_per_gram() -> Floats:
    """What a sensor shows at each minute after a typical meal."""
    rise = absorb([Meal(0.0, (Food(UNKNOWN_MEAL_CARBS_G),))], start_min=0.0, duration_min=FIT_MIN).rate_g_per_min
    in_blood = fed_back(MG_DL_PER_G / UNKNOWN_MEAL_CARBS_G * rise, 1 - 1 / CLEARED_IN_MIN)
    return fed_back(in_blood / SENSOR_LAG_MIN, 1 - 1 / SENSOR_LAG_MIN)
