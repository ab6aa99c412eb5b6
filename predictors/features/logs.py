"""Features from meals and insulin, by way of their absorption and action curves.

Every input grows with the amount logged. A gram and a unit mean something different to each
person, so inputs are scaled by the person's usual meal and dose. Those habits come from logs over
a day old: what is logged now cannot change the scale that it is measured on.
"""

from dataclasses import dataclass

import numpy as np

from predictors.features.windows import EDGE_MIN, sum_by_window, window_pairs, window_sums
from predictors.horizons import KNOTS_MIN
from predictors.timeline import Series, Timeline
from simulation.absorption import AVAILABLE_SHARE, absorb_each
from simulation.arrays import Floats
from simulation.insulin import MEALTIME_CURVES, ActionCurve
from simulation.units import MINUTES_PER_DAY as DAY

HABITS_FROM_MIN, HABITS_UNTIL_MIN = 12 * DAY, DAY
MEAL_ACTS_MIN = 720
STOMACH_HOLDS_MIN = 480  # for this long, a meal can still slow the next
TYPICAL_MEAL_G, TYPICAL_BOLUS_UNITS, TYPICAL_LONG_ACTING_UNITS = 55.0, 6.0, 20.0
PRIOR_ENTRIES = 2  # a habit starts as if this many typical entries had been logged
FRESH_MEAL_MIN = np.array([12.0, 35, 90])
FRESH_DOSE_MIN = np.array([30.0, 90])
SHOWN_AFTER_MIN, SHOWN_FADING_MIN = 30.0, 60.0
LONGEST_BASAL_RATE_MIN = DAY
MEAL_WAIT_MIN = 20.0  # people dose first and eat after, so a dose this young says nothing yet of a low
_INPUT_KNOTS = KNOTS_MIN.searchsorted([30, 60, 120, 180])


@dataclass(frozen=True)
class LogFeatures:
    inputs: Floats
    habits: Floats
    to_come: Floats  # by each knot, of what the sensor has yet to show
    on_board: Floats
    scale: Floats


def carb_features(timeline: Timeline, at_min: Floats, until_min: Floats) -> LogFeatures:
    times = np.array([meal.time_min for meal in timeline.meals])
    grams = np.array([meal.carbs_g for meal in timeline.meals])
    scale, habits = _habit(times, np.array([meal.decided_g for meal in timeline.meals]), at_min, TYPICAL_MEAL_G)

    (to_come, unshown), on_board = np.zeros((2, len(at_min), len(KNOTS_MIN))), np.zeros(len(at_min))
    first, last = times.searchsorted([at_min[0] - MEAL_ACTS_MIN - STOMACH_HOLDS_MIN, until_min[-1] + EDGE_MIN])
    acting = timeline.meals[first:last]
    ages = np.arange(MEAL_ACTS_MIN + KNOTS_MIN[-1] + 1)
    for curve in absorb_each(acting, duration_min=len(ages) - 1, from_min=at_min[0] - MEAL_ACTS_MIN):
        start = curve.start_min - EDGE_MIN
        rows = slice(until_min.searchsorted(start), at_min.searchsorted(start + MEAL_ACTS_MIN))
        age = at_min[rows] - curve.start_min
        absorbed = np.interp(age, ages, curve.absorbed_g)
        more = np.interp(age[:, None] + KNOTS_MIN, ages, curve.absorbed_g) - absorbed[:, None]
        to_come[rows] += more
        unshown[rows] += more * _unshown_share(age[:, None])
        on_board[rows] += curve.stomach_g[0] - absorbed

    # In grams as eaten, which is what the person logged and would expect to read back.
    to_come, on_board = to_come / AVAILABLE_SHARE, np.maximum(on_board, 0.0) / AVAILABLE_SHARE
    fresh = _fresh(times, grams, at_min, until_min, FRESH_MEAL_MIN)
    amounts = np.column_stack([to_come[:, _INPUT_KNOTS], on_board, fresh]) * (scale / TYPICAL_MEAL_G)[:, None]
    # That someone has just eaten says much, even when they have misjudged how much.
    inputs = np.hstack([amounts, np.tanh(3 * amounts[:, -len(FRESH_MEAL_MIN) :])])
    return LogFeatures(inputs, habits, unshown / AVAILABLE_SHARE, on_board, scale)


def insulin_features(timeline: Timeline, at_min: Floats, until_min: Floats) -> LogFeatures:
    mealtime, background = np.zeros((2, len(at_min), 2 * len(KNOTS_MIN) + 1))
    mealtime_parts, background_parts = [Series.of()], [Series.of()]
    for curve, doses in _doses_by_curve(timeline).items():
        total, alike = (mealtime, mealtime_parts) if curve in MEALTIME_CURVES else (background, background_parts)
        total += _insulin_to_come(curve, doses, at_min, until_min)
        alike.append(doses)

    boluses, long_acting = _joined(mealtime_parts), _joined(background_parts)
    is_plain = not any(dose.automatic or dose.whole_units is not None for dose in timeline.doses)
    own = boluses if is_plain else mealtime_doses(timeline, own_only=True)
    scale, habits = _habit(own.time_min, own.value, at_min, TYPICAL_BOLUS_UNITS)
    long_scale, long_habits = _habit(long_acting.time_min, long_acting.value, at_min, TYPICAL_LONG_ACTING_UNITS)
    fresh = _fresh(boluses.time_min, boluses.value, at_min, until_min, FRESH_DOSE_MIN)
    extra_basal, has_basal = _basal_beyond_usual(timeline.basal_rates, at_min)
    units = np.column_stack([mealtime[:, _INPUT_KNOTS], mealtime[:, -1], fresh, extra_basal])
    inputs = np.column_stack([
        units * (scale / TYPICAL_BOLUS_UNITS)[:, None],
        background[:, len(KNOTS_MIN) - 1] * long_scale / TYPICAL_LONG_ACTING_UNITS,
    ])  # fmt: skip
    habits = np.column_stack([habits, long_habits[:, 0], has_basal])
    return LogFeatures(inputs, habits, mealtime[:, len(KNOTS_MIN) : -1], mealtime[:, -1], scale)


def mealtime_doses(timeline: Timeline, *, own_only: bool = False) -> Series:
    """Units of mealtime insulin as they were decided on, with the fast part of each premix.

    An extended dose is whole, at its start. `own_only` leaves out what a loop gave.
    """
    pairs = [
        (dose.time_min, share * dose.decided_units)
        for dose in timeline.doses
        if not (own_only and dose.automatic)
        for share, curve in dose.product.parts
        if curve in MEALTIME_CURVES
    ]
    return Series.of(*np.array(pairs).T)


def _unshown_share(age_min: Floats) -> Floats:
    """Once a meal or a dose shows in the readings' trend, to count it in full would count it twice."""
    return np.exp(-np.maximum(age_min - SHOWN_AFTER_MIN, 0.0) / SHOWN_FADING_MIN)


def _habit(times: Floats, amounts: Floats, at_min: Floats, typical: float) -> tuple[Floats, Floats]:
    """How small this person's usual entry is beside a typical one, and how they tend to log."""
    sums = np.column_stack([amounts > 0, amounts, amounts**2])
    count, total, squares = window_sums(times, sums, at_min - HABITS_FROM_MIN, at_min - HABITS_UNTIL_MIN).T
    # Weighted by size, so that neither a pump's many tiny boluses nor days without logs move it.
    usual = (squares + PRIOR_ENTRIES * typical**2) / (total + PRIOR_ENTRIES * typical)
    scale = np.clip(typical / usual, 0.25, 3.0)
    count_lately, lately = window_sums(times, sums[:, :2], at_min - 3 * DAY, at_min - HABITS_UNTIL_MIN).T
    habits = [np.tanh(count_lately / 4), np.tanh(count / 20), np.tanh(lately * scale / typical / 8), np.log(scale)]
    return scale, np.column_stack(habits)


def _fresh(times: Floats, amounts: Floats, at_min: Floats, until_min: Floats, fading_min: Floats) -> Floats:
    """What was logged too lately for the sensor to have shown all of it."""
    rows, events = window_pairs(times, at_min - MEAL_ACTS_MIN, until_min)
    age = np.maximum(at_min[rows] - times[events], 0.0)
    return sum_by_window(rows, amounts[events, None] * np.exp(-age[:, None] / fading_min), len(at_min))


def _doses_by_curve(timeline: Timeline) -> dict[ActionCurve, Series]:
    parts: dict[ActionCurve, list[tuple[float, float]]] = {}
    for dose in timeline.doses:
        for share, curve in dose.product.parts:
            parts.setdefault(curve, []).append((dose.time_min, share * dose.units))
    return {curve: Series.of(*np.array(pairs).T) for curve, pairs in parts.items()}


def _joined(parts: list[Series]) -> Series:
    return Series.of(np.concatenate([each.time_min for each in parts]), np.concatenate([each.value for each in parts]))


def _insulin_to_come(curve: ActionCurve, doses: Series, at_min: Floats, until_min: Floats) -> Floats:
    """Units that act by each knot; the part of those that the sensor has yet to show; units on board."""
    rows, events = window_pairs(doses.time_min, at_min - curve.end_min, until_min)
    age = (at_min[rows] - doses.time_min[events])[:, None]
    left = curve.on_board(age + np.append(0.0, KNOTS_MIN))
    acting = left[:, :1] - left[:, 1:]
    shares = np.hstack([acting, acting * _unshown_share(age), left[:, :1]])
    return sum_by_window(rows, doses.value[events, None] * shares, len(at_min))


def _basal_beyond_usual(rates: Series, at_min: Floats) -> tuple[Floats, Floats]:
    """Units that a pump gave above its usual rate in the last hour and three hours; below is negative."""
    if not len(rates):
        return np.zeros((len(at_min), 2)), np.zeros(len(at_min))
    lasts = np.fmin(np.fmin(np.diff(rates.time_min, append=np.inf), rates.duration_min), LONGEST_BASAL_RATE_MIN)
    per_min = np.column_stack([rates.value / 60, np.ones(len(rates))])
    before = np.cumsum(per_min * lasts[:, None], axis=0) - per_min * lasts[:, None]

    def units_and_minutes_by(ago_min: float) -> Floats:
        current = np.maximum(rates.time_min.searchsorted(at_min - ago_min, "right") - 1, 0)
        running = np.clip(at_min - ago_min - rates.time_min[current], 0.0, lasts[current])
        return before[current] + per_min[current] * running[:, None]

    usual_units, usual_min = (units_and_minutes_by(HABITS_UNTIL_MIN) - units_and_minutes_by(HABITS_FROM_MIN)).T
    trust = usual_min / (usual_min + 360)
    now = units_and_minutes_by(0)
    extra = [
        trust * (units - minutes * usual_units / np.maximum(usual_min, 1.0))
        for units, minutes in ((now - units_and_minutes_by(span)).T for span in (60, 180))
    ]
    return np.column_stack(extra), trust
