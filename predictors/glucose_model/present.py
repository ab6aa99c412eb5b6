"""What moves glucose now, beyond the log: a snack that was not logged, a miscount, a walk. Both curves carry it on."""

import numpy as np

from predictors.glucose_model.anchors import fall_per_unit, grams_per_unit
from predictors.glucose_model.body import Body
from predictors.glucose_model.history import History, unexplained
from predictors.glucose_model.inputs import mealtime_units
from predictors.timeline import Timeline
from simulation.arrays import Floats, Indices
from simulation.palumbo import STEP_MIN, Inputs

LATELY_MIN, FADES_OVER_MIN = 30, 25.0
MOST_UNEXPLAINED_MG_DL_PER_STEP = 15.0  # more is a change of sensor, or a calibration
FRESH_MIN = 45.0
UNMATCHED_MG_DL = (60.0, 120.0)  # from the first the forecast counts for less, and from the second for nothing


def unexplained_lately(body: Body, history: History, inputs: Inputs, starts: Indices) -> Floats:
    """The mean for a step, over the half hour before each start. Nothing where there are no readings."""
    each = unexplained(body, inputs, history.bridged_mg_dl()) - history.waves[:-1] @ body.rhythm_mg_dl
    recent = each[starts - 1 - np.arange(LATELY_MIN // STEP_MIN)[:, None]]
    return np.nan_to_num(np.where(np.abs(recent) > MOST_UNEXPLAINED_MG_DL_PER_STEP, 0.0, recent)).mean(axis=0)


def trust_in_forecast(body: Body, timeline: Timeline, at_min: Floats) -> Floats:
    """From 0 to 1. The forecast expects a meal after a lone dose, and a dose after a lone meal.

    A what-if is about that very meal or dose, and following the forecast would count it twice.
    """
    fall, ratio, unmatched = fall_per_unit(body), grams_per_unit(body), []
    for moment in at_min:
        fresh = timeline.between(moment - FRESH_MIN, moment)
        units = sum(mealtime_units(dose) for dose in fresh.doses if not dose.automatic)
        unmatched.append(fall * abs(sum(meal.carbs_g for meal in fresh.meals) / ratio - units))
    return np.interp(unmatched, UNMATCHED_MG_DL, (1.0, 0.0))


def unexplained_ahead(
    body: Body, logged: Inputs, waves: Floats, lately: Floats, forecast: Floats, trust: Floats
) -> Floats:
    """For each step and start: what holds the curve on the forecast while that lasts, or else the recent part, fading.

    `forecast` begins with the starting reading, and is NaN where there is none to follow.
    """
    fading = np.exp(-STEP_MIN * np.arange(len(waves)) / FADES_OVER_MIN)
    own = waves @ body.rhythm_mg_dl + fading[:, None] * lately
    followed = unexplained(body, logged, forecast[: len(waves) + 1])
    own[: len(followed)] += np.nan_to_num(trust * (followed - own[: len(followed)]))
    return own
