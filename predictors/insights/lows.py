"""What came before each low, beside how often the same thing precedes any moment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from predictors.features.windows import window_sums
from predictors.insights.coverage import Moment, glucose_at
from predictors.insights.episodes import Episode
from predictors.timeline import Timeline
from simulation.arrays import Floats, Mask
from simulation.insulin import BOLUS

BOLUS_WITHIN_MIN, MEAL_WITHIN_MIN, EXERCISE_WITHIN_MIN, STEPS_WITHIN_MIN = 240, 240, 720, 180
MANY_STEPS = 4000
PARTS_OF_DAY = ("night", "morning", "afternoon", "evening")  # six hours each, from midnight


@dataclass(frozen=True)
class Low:
    start_min: Moment
    duration_min: float
    lowest_mg_dl: float
    part_of_day: str
    bolus_units: float  # in the 4 hours before
    carbs_g: float  # in the 4 hours before
    exercise_min: float  # begun in the 12 hours before
    steps: int  # in the 3 hours before


@dataclass(frozen=True)
class Circumstance:
    name: str
    lows: int
    percent_of_lows: float
    percent_of_time: float


def describe_lows(timeline: Timeline, episodes: Sequence[Episode]) -> list[Low]:
    rows = _before(timeline, np.array([episode.start_min for episode in episodes])).T.tolist()
    return [
        Low(low.start_min, low.duration_min, low.extreme_mg_dl, PARTS_OF_DAY[int(part)], units, g, minutes, int(steps))
        for low, (part, units, g, minutes, steps) in zip(episodes, rows, strict=True)
    ]


def circumstances(timeline: Timeline, lows: Sequence[Low], *, start_min: float, end_min: float) -> list[Circumstance]:
    """Those that ever held. One says something only if it holds for more of the lows than of the time."""
    moments = np.arange(start_min, end_min, 15.0)
    moments = moments[~np.isnan(glucose_at(timeline.sensor, moments))]
    if not (len(lows) and len(moments)):
        return []
    at_lows, always = _holding(timeline, np.array([low.start_min for low in lows])), _holding(timeline, moments)
    return [
        Circumstance(name, int(held.sum()), 100 * float(held.mean()), 100 * float(always[name].mean()))
        for name, held in at_lows.items()
        if held.any() or always[name].any()
    ]


def _holding(timeline: Timeline, at_min: Floats) -> dict[str, Mask]:
    part, units, carbs, exercise, steps = _before(timeline, at_min)
    return {
        "after_bolus": units > 1e-6,
        "after_bolus_without_meal": (units > 1e-6) & (carbs < 1e-6),
        "after_exercise": (exercise > 1e-6) | (steps >= MANY_STEPS),
        **{name: part == place for place, name in enumerate(PARTS_OF_DAY)},
    }


def _before(timeline: Timeline, at_min: Floats) -> Floats:
    def total(events: Sequence[tuple[float, float]] | Floats, within_min: float) -> Floats:
        times, amounts = np.array(events, dtype=float).reshape(-1, 2).T
        return window_sums(times, amounts, at_min - within_min, at_min)

    exercise, steps = timeline.exercise, timeline.steps
    steps = steps.where(~(steps.duration_min > STEPS_WITHIN_MIN))  # a day's total says nothing of when
    return np.array([
        timeline.wall_clock_min(at_min) // 360 % 4,
        total([(dose.time_min, dose.units) for dose in timeline.doses if dose.kind == BOLUS], BOLUS_WITHIN_MIN),
        total([(meal.time_min, meal.carbs_g) for meal in timeline.meals], MEAL_WITHIN_MIN),
        total(np.column_stack([exercise.time_min, exercise.value]), EXERCISE_WITHIN_MIN),
        total(np.column_stack([steps.time_min, steps.value]), STEPS_WITHIN_MIN),
    ])  # fmt: skip
