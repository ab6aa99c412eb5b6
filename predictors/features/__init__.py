"""What the forecast network is shown. Training, replay and the live server all come through here."""

from dataclasses import dataclass

import numpy as np

from predictors.features.activity import activity_features
from predictors.features.glucose import glucose_features, has_enough_history
from predictors.features.logs import carb_features, insulin_features
from predictors.timeline import Timeline
from simulation.arrays import Floats, Indices
from simulation.units import MINUTES_PER_DAY

__all__ = ["HISTORY_MIN", "LOG_FIELDS", "Features", "build_features", "has_enough_history"]

HISTORY_MIN = 14 * MINUTES_PER_DAY  # nothing older than this touches a forecast
# All zero for someone who logs nothing but glucose.
LOG_FIELDS = ("habits", "carbs", "insulin", "activity", "carbs_to_come_g", "insulin_to_come_units")


@dataclass(frozen=True)
class Features:
    """One row for each reading that is forecast from.

    The network may use `history` and `habits` freely. Everything else comes from the last day's
    logs, and can only push the forecast the way that physiology does.
    """

    mg_dl: Floats
    history: Floats
    habits: Floats
    carbs: Floats
    insulin: Floats
    activity: Floats
    carbs_to_come_g: Floats  # absorbed by each of the KNOTS_MIN
    insulin_to_come_units: Floats  # acting by each of the KNOTS_MIN
    dose_scale: Floats  # how much more a gram and a unit mean to this person than to a typical one
    on_board: Floats  # grams of carbohydrate, units of mealtime insulin


def build_features(timeline: Timeline, readings: Indices, logs_until_min: Floats | None = None) -> Features:
    """Features at these sensor readings, from nothing later than each of them.

    A live forecast passes `logs_until_min`, so that a meal logged since the reading counts too.
    """
    at_min = timeline.sensor.time_min[readings]
    until_min = at_min if logs_until_min is None else np.maximum(logs_until_min, at_min)
    carbs = carb_features(timeline, at_min, until_min)
    insulin = insulin_features(timeline, at_min, until_min)
    activity, activity_habits = activity_features(timeline, at_min, until_min)
    return Features(
        mg_dl=timeline.sensor.value[readings],
        history=glucose_features(timeline, readings),
        habits=np.hstack([carbs.habits, insulin.habits, activity_habits]),
        carbs=carbs.inputs,
        insulin=insulin.inputs,
        activity=activity,
        carbs_to_come_g=carbs.to_come,
        insulin_to_come_units=insulin.to_come,
        dose_scale=np.column_stack([carbs.scale, insulin.scale]),
        on_board=np.column_stack([carbs.on_board, insulin.on_board]),
    )
