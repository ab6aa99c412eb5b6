"""What the forecast networks are shown. Training, replay and the live server all come through here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from predictors.features.activity import activity_features
from predictors.features.glucose import glucose_features, has_enough_history, single_reading_features
from predictors.features.logs import MEAL_WAIT_MIN, LogFeatures, carb_features, insulin_features
from predictors.features.windows import EDGE_MIN
from predictors.timeline import Series, Timeline
from simulation.arrays import Floats, Indices
from simulation.units import MINUTES_PER_DAY

__all__ = ["HISTORY_MIN", "LOG_FIELDS", "Features", "build_features", "has_enough_history"]

HISTORY_MIN = 14 * MINUTES_PER_DAY  # nothing older than this touches the features
# All zero for someone who logs nothing but glucose.
LOG_FIELDS = ("habits", "carbs", "insulin", "activity", "carbs_to_come_g", "insulin_to_come_units")
# A single reading is forecast from when a meal begins this near to it.
MEAL_BEFORE_MIN, MEAL_AFTER_MIN = 30.0, 45.0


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
    # The two insulin fields again, without the doses whose meal may be yet to come.
    settled_insulin: Floats
    settled_insulin_to_come_units: Floats
    step_min: Floats  # since the reading before

    @staticmethod
    def joined(parts: Sequence["Features"]) -> "Features":
        return Features(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])})


def build_features(timeline: Timeline, readings: Indices, logs_until_min: Floats | None = None) -> Features:
    """Features at these sensor readings, from nothing later than each of them.

    A live forecast passes `logs_until_min`, so that a meal logged since the reading counts too.
    """
    return _with_logs(timeline, timeline.sensor, readings, glucose_features(timeline, readings), logs_until_min)


def build_meal_features(
    timeline: Timeline, series: Series, readings: Indices, logs_until_min: Floats | None = None
) -> Features:
    """Features from each of these readings on its own, as for someone who has no sensor."""
    history = single_reading_features(timeline, series.time_min[readings], series.value[readings])
    return _with_logs(timeline, series, readings, history, logs_until_min)


def meal_near(timeline: Timeline, at_min: Floats, logs_until_min: Floats) -> Floats:
    """The time of the last meal that is logged by then and is near each reading, or NaN."""
    times = np.array([-np.inf, *(meal.time_min for meal in timeline.meals)])
    last = times[times.searchsorted(np.minimum(logs_until_min, at_min + MEAL_AFTER_MIN) + EDGE_MIN) - 1]
    return np.where(last > at_min - MEAL_BEFORE_MIN - EDGE_MIN, last, np.nan)


def _with_logs(
    timeline: Timeline, series: Series, readings: Indices, history: Floats, logs_until_min: Floats | None
) -> Features:
    at_min = series.time_min[readings]
    until_min = at_min if logs_until_min is None else np.maximum(logs_until_min, at_min)
    carbs = carb_features(timeline, at_min, until_min)
    insulin = insulin_features(timeline, at_min, until_min)
    settled, settled_to_come = _without_fresh_doses(timeline, insulin, at_min, until_min)
    activity, activity_habits = activity_features(timeline, at_min, until_min)
    return Features(
        mg_dl=series.value[readings],
        history=history,
        habits=np.hstack([carbs.habits, insulin.habits, activity_habits]),
        carbs=carbs.inputs,
        insulin=insulin.inputs,
        activity=activity,
        carbs_to_come_g=carbs.to_come,
        insulin_to_come_units=insulin.to_come,
        dose_scale=np.column_stack([carbs.scale, insulin.scale]),
        on_board=np.column_stack([carbs.on_board, insulin.on_board]),
        settled_insulin=settled,
        settled_insulin_to_come_units=settled_to_come,
        step_min=at_min - series.time_min[np.maximum(readings - 1, 0)],
    )


def _without_fresh_doses(
    timeline: Timeline, insulin: LogFeatures, at_min: Floats, until_min: Floats
) -> tuple[Floats, Floats]:
    inputs, to_come = insulin.inputs.copy(), insulin.to_come.copy()
    times, settled_min = np.array([dose.time_min for dose in timeline.doses]), at_min - MEAL_WAIT_MIN
    fresh = times.searchsorted(until_min + EDGE_MIN) > times.searchsorted(settled_min + EDGE_MIN)
    if fresh.any():
        settled = insulin_features(timeline, at_min[fresh], settled_min[fresh])
        inputs[fresh], to_come[fresh] = settled.inputs, settled.to_come
    return inputs, to_come
