"""Food that a diary hints at but does not hold. Left out of a fit, it makes insulin look weak."""

from dataclasses import dataclass

import numpy as np

from predictors.glucose_model.anchors import beside_each
from predictors.glucose_model.history import History
from predictors.glucose_model.inputs import Supply, mealtime_units
from predictors.horizons import LOW_MG_DL
from predictors.ledger.intake import with_carbs
from simulation.absorption import GLUCOSE_GI, Food, Meal
from simulation.arrays import Floats
from simulation.units import MINUTES_PER_DAY as DAY

SAME_MEAL_OF_THE_DAY_MIN = 75.0
LONE_DOSE_AFTER_MIN = 45.0
DOSES_ADD_UP_OVER_MIN = 30.0  # a loop gives hundreds of tiny ones
TREATMENT_G, TREATED_EVERY_MIN, TREATMENT_LOGGED_WITHIN_MIN = 15.0, 20.0, 15.0


@dataclass(frozen=True)
class Hints:
    """Each is food beyond the log. The fit finds what share of each was really eaten."""

    miscounted: Supply  # takes each meal to the usual size for its time of day
    dosed_for: Supply  # takes all food to what the doses would meet
    with_lone_doses: Supply
    low_treatments: Supply


USUAL_SHARES = np.array([0.3, 0.3, 0.2, 0.7])
SHARE_SPREADS = np.array([0.3, 0.3, 0.15, 0.4])


def hints_of(history: History, g_per_unit: float | None) -> Hints:
    timeline, span = history.timeline, history.span
    meal_min, grams = np.array([(meal.time_min, meal.carbs_g) for meal in timeline.meals]).reshape(-1, 2).T
    dose_min, units = np.array([(dose.time_min, mealtime_units(dose)) for dose in timeline.doses]).reshape(-1, 2).T
    logged, nothing = Supply.of(span, meals=timeline.meals), Supply.of(span)
    usual_g = _usual_grams(timeline.wall_clock_min(meal_min), grams, beside_each(meal_min, dose_min, units) > 0)
    usual = [with_carbs(meal, g) for meal, g in zip(timeline.meals, usual_g, strict=True)]
    is_lone = beside_each(dose_min, meal_min, grams, LONE_DOSE_AFTER_MIN) == 0
    dosed, lone = (
        Supply.of(span, meals=_met(dose_min, each * (g_per_unit or 0.0))) for each in (units, units * is_lone)
    )
    return Hints(
        miscounted=Supply.of(span, meals=usual) + logged * -1,
        dosed_for=dosed + logged * -1 if g_per_unit and units.any() else nothing,
        with_lone_doses=lone,
        low_treatments=Supply.of(span, meals=_treatments(history, meal_min, grams)),
    )


def _usual_grams(wall_clock_min: Floats, grams: Floats, is_dosed: np.ndarray) -> Floats:
    apart_min = (wall_clock_min[:, None] - wall_clock_min + DAY / 2) % DAY - DAY / 2
    weights = np.exp(-0.5 * (apart_min / SAME_MEAL_OF_THE_DAY_MIN) ** 2) * (is_dosed[:, None] == is_dosed)
    return weights @ grams / weights.sum(axis=1)


def _met(dose_min: Floats, grams: Floats) -> list[Meal]:
    """A meal for the doses of each half hour, at their mean time."""
    _, group = np.unique(dose_min // DOSES_ADD_UP_OVER_MIN, return_inverse=True)
    totals, moments = np.bincount(group, grams), np.bincount(group, grams * dose_min)
    return [Meal(moment / total, (Food(total),)) for moment, total in zip(moments, totals, strict=True) if total > 0]


def _treatments(history: History, meal_min: Floats, grams: Floats) -> list[Meal]:
    times = [-np.inf]
    for time_min in history.span.step_starts_min[history.mg_dl < LOW_MG_DL]:
        if time_min - times[-1] >= TREATED_EVERY_MIN:
            times.append(time_min)
    due = np.array(times[1:])
    unlogged = due[beside_each(due, meal_min, grams, TREATMENT_LOGGED_WITHIN_MIN) == 0]
    return [Meal(time_min, (Food(TREATMENT_G, gi=GLUCOSE_GI),)) for time_min in unlogged]
