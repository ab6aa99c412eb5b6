"""What is known of a person's insulin apart from their readings, and the same two sizes as the model has them.

People dose when they eat, so readings alone can hardly tell the two effects apart.
"""

from dataclasses import dataclass

import numpy as np

from predictors.glucose_model.body import Body
from predictors.glucose_model.inputs import (
    LEAST_DAILY_BOLUS_UNITS,
    Span,
    daily_bolus_units,
    injected,
    logged_basal,
    mealtime_units,
)
from predictors.sizes import Sizes
from predictors.timeline import Timeline
from simulation.absorption import AVAILABLE_SHARE
from simulation.arrays import Floats
from simulation.insulin import Dose
from simulation.palumbo import STEP_MIN, Inputs, after_step, lagged_by_step, saturation, steady_insulin
from simulation.units import MINUTES_PER_DAY as DAY

# The clinical rules of 1800 and of 500: each over the total daily dose.
FALL_BY_DAILY_UNITS, GRAMS_BY_DAILY_UNITS = 1800.0, 500.0
# How far each source is off for a person, as the SD of a log.
SETTING_SPREAD, OWN_RATIO_SPREAD, RULE_SPREAD = 0.12, 0.2, 0.55
OWN_INSULIN_OVER_PMOL_L, OWN_INSULIN_WIDENS_BY = 50.0, 1.5  # a body that makes insulin meets part of each meal itself
TOGETHER_MIN, LEAST_DOSED_MEAL_G, LEAST_DOSED_MEALS = 30.0, 10.0, 5
CORRECTED_OVER_MG_DL = 140.0
FALL_AFTER_MIN, AFTER_MEAL_MG_DL = 240, 160.0

_FALL_SPAN = Span(0.0, FALL_AFTER_MIN // STEP_MIN)
_ONE_UNIT = injected([Dose(0.0, 1.0)], _FALL_SPAN).reshape(-1, STEP_MIN).mean(axis=1)


@dataclass(frozen=True)
class Anchor:
    value: float
    spread: float


@dataclass(frozen=True)
class Anchors:
    fall_mg_dl_per_unit: Anchor | None = None
    g_per_unit: Anchor | None = None


def anchors_of(timeline: Timeline, span: Span, settings: Sizes, typical: Body) -> Anchors:
    """The therapy settings; or else the total daily dose, and the ratio that the person's own boluses imply."""
    timeline = timeline.between(span.start_min, span.minutes[-1])
    boluses, basal = daily_bolus_units(timeline), logged_basal(timeline, span)
    # Half of a day's insulin is basal, so one half stands in for the other where that is not logged.
    halves = [units for units in (boluses, DAY * (basal or 0.0)) if units > 0]
    daily_units = 2 * float(np.mean(halves)) if sum(halves) >= LEAST_DAILY_BOLUS_UNITS else None
    widened = OWN_INSULIN_WIDENS_BY if typical.traits.secretion_pmol_l > OWN_INSULIN_OVER_PMOL_L else 1.0

    def first_known(*sources: tuple[float | None, float]) -> Anchor | None:
        return next((Anchor(value, widened * spread) for value, spread in sources if value), None)

    return Anchors(
        first_known(
            (settings.sensitivity_mg_dl_per_unit, SETTING_SPREAD),
            (daily_units and FALL_BY_DAILY_UNITS / daily_units, RULE_SPREAD),
        ),
        first_known(
            (settings.carb_ratio_g_per_unit, SETTING_SPREAD),
            (own_ratio(timeline), OWN_RATIO_SPREAD),
            (daily_units and GRAMS_BY_DAILY_UNITS / daily_units, RULE_SPREAD),
        ),
    )


def beside_each(times_min: Floats, other_min: Floats, amounts: Floats, within_min: float = TOGETHER_MIN) -> Floats:
    """For each time, the sum of the amounts that lie that near it. `other_min` is in order."""
    so_far = np.append(0.0, np.cumsum(amounts))
    return (
        so_far[other_min.searchsorted(times_min + within_min, "right")]
        - so_far[other_min.searchsorted(times_min - within_min)]
    )


def own_ratio(timeline: Timeline) -> float | None:
    """Grams a unit at the middle one of the meals that were dosed for. At a high glucose, a dose holds a correction."""
    meal_min, grams = np.array([(meal.time_min, meal.carbs_g) for meal in timeline.meals]).reshape(-1, 2).T
    chosen = [(dose.time_min, mealtime_units(dose)) for dose in timeline.doses if not dose.automatic]
    dose_min, units = np.array(chosen).reshape(-1, 2).T
    eaten_g, dosed = beside_each(meal_min, meal_min, grams), beside_each(meal_min, dose_min, units)
    ratios, counts = eaten_g / np.maximum(dosed, 1e-9), (eaten_g >= LEAST_DOSED_MEAL_G) & (dosed > 1e-6)
    sensor = timeline.sensor
    uncorrected = (
        counts & (np.interp(meal_min, sensor.time_min, sensor.value) < CORRECTED_OVER_MG_DL) if len(sensor) else counts
    )
    return next(
        (float(np.median(ratios[each])) for each in (uncorrected, counts) if each.sum() >= LEAST_DOSED_MEALS), None
    )


def fall_per_unit(body: Body) -> float:
    """How much lower a small dose leaves glucose after 4 hours, from a level that is usual after a meal."""
    parameters, level = body.parameters, np.array([AFTER_MEAL_MG_DL, AFTER_MEAL_MG_DL + 1])
    none, basal = np.zeros(1), steady_insulin(body.basal_units_per_min, body.weight_kg)
    (kept,) = np.diff(after_step(parameters, Inputs(none, basal, none), level))
    acting = STEP_MIN * lagged_by_step(_ONE_UNIT, body.traits.insulin_lag_min)
    return _taken_up_per_unit(body) * float(acting @ kept ** np.arange(len(acting))[::-1])


def grams_per_unit(body: Body) -> float:
    """The carbohydrate that brings as much glucose as a unit takes up."""
    return _taken_up_per_unit(body) / (AVAILABLE_SHARE * float(body.parameters.rise_per_g))


def _taken_up_per_unit(body: Body) -> float:
    driven = body.traits.sensitivity * steady_insulin(1.0, body.weight_kg)
    return float(driven * AFTER_MEAL_MG_DL * saturation(AFTER_MEAL_MG_DL, body.traits.half_saturation_mg_dl))
