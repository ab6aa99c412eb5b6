"""A log as the glucose model's inputs, step by step. No step's value depends on a later record."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from predictors.glucose_model.body import TYPICAL_BASAL_UNITS_PER_KG_MIN, Body
from predictors.timeline import Series, Timeline
from simulation.absorption import DEFAULT_STARCH_GI, GLUCOSE_GI, Meal, absorb_each
from simulation.arrays import Floats, Mask
from simulation.basal_profiles import MEALTIME_TMAX_MIN, slow_part, slow_units, small_doses
from simulation.insulin import RAPID, Dose
from simulation.palumbo import STEP_MIN, Inputs, entering_blood, lagged_by_step, steady_insulin, through_skin
from simulation.units import MINUTES_PER_DAY as DAY

SERVED_PROFILE = 4  # the smoothest
LEAD_MIN = 3 * DAY  # of log before a simulation, for the slowest insulin
INJECTION_COVERS_MIN = 36 * 60  # a log with none for this long has stopped recording them
LONGEST_RATE_MIN = DAY
QUICK_GUT_GI_ODDS = 6.0  # a quick gut breaks starch down four times as fast, and lentils still come after bread
SLOW_FOOD_MIN = 150.0
LEAST_DAILY_BOLUS_UNITS = 5.0  # less says nothing of the basal insulin that goes with it

EXERCISE_LEVELS = {"light": 0.5, "moderate": 1.0, "vigorous": 1.5}
EXERCISE_UPTAKE_PER_MIN, EXERCISE_ONSET_MIN = 0.005, 10.0
AFTER_EXERCISE_UPTAKE_PER_MIN, AFTER_EXERCISE_MIN = 0.004, 360.0


@dataclass(frozen=True)
class Span:
    start_min: float
    steps: int

    @classmethod
    def around(cls, start_min: float, end_min: float) -> "Span":
        return cls(start_min - LEAD_MIN, int((end_min - start_min + LEAD_MIN) // STEP_MIN) + 1)

    @property
    def step_starts_min(self) -> Floats:
        return self.start_min + STEP_MIN * np.arange(self.steps, dtype=float)

    @property
    def minutes(self) -> Floats:
        return self.start_min + np.arange(self.steps * STEP_MIN, dtype=float)

    def step_at(self, time_min: Floats | float) -> np.ndarray:
        return np.round((np.asarray(time_min) - self.start_min) / STEP_MIN).astype(int)


@dataclass(frozen=True)
class Supply:
    """Everything that acts on glucose, as means a minute over each step. It holds no trait, and supplies add up."""

    absorbed_g: Floats
    quickly_absorbed_g: Floats  # the same food, in a quick gut
    insulin_units: Floats  # as it enters the blood
    exercise_level: Floats

    @classmethod
    def of(
        cls,
        span: Span,
        *,
        meals: Sequence[Meal] = (),
        insulin_units: Floats | None = None,
        sessions: Iterable[tuple[float, float, float]] = (),
    ) -> "Supply":
        insulin_units = np.zeros_like(span.minutes) if insulin_units is None else insulin_units
        each_minute = absorbed(meals, span), absorbed(map(_quickened, meals), span), insulin_units
        return cls(*(values.reshape(-1, STEP_MIN).mean(axis=1) for values in (*each_minute, exercised(sessions, span))))

    def __add__(self, other: "Supply") -> "Supply":
        return Supply(*(own + more for own, more in zip(vars(self).values(), vars(other).values(), strict=True)))

    def __mul__(self, factor: float) -> "Supply":
        return Supply(*(factor * values for values in vars(self).values()))

    def inputs(self, body: Body) -> Inputs:
        """At the speeds of this body's gut and insulin."""
        uptake = np.zeros_like(self.exercise_level)
        if self.exercise_level.any():
            uptake += EXERCISE_UPTAKE_PER_MIN * lagged_by_step(self.exercise_level, EXERCISE_ONSET_MIN)
            uptake += AFTER_EXERCISE_UPTAKE_PER_MIN * lagged_by_step(self.exercise_level, AFTER_EXERCISE_MIN)
        insulin = lagged_by_step(steady_insulin(self.insulin_units, body.weight_kg), body.traits.insulin_lag_min)
        return Inputs(self.reaching_blood_g(body), insulin, uptake)

    def reaching_blood_g(self, body: Body) -> Floats:
        traits = body.traits
        mixed = self.absorbed_g + traits.quick_share * (self.quickly_absorbed_g - self.absorbed_g)
        prompt = lagged_by_step(mixed, traits.meal_lag_min)
        return prompt + traits.slow_share * (lagged_by_step(prompt, SLOW_FOOD_MIN) - prompt)


def _quickened(meal: Meal) -> Meal:
    def quicker(gi: float | None) -> float:
        gi = min(DEFAULT_STARCH_GI if gi is None else gi, GLUCOSE_GI)
        return GLUCOSE_GI * QUICK_GUT_GI_ODDS * gi / (GLUCOSE_GI + (QUICK_GUT_GI_ODDS - 1) * gi)

    return replace(meal, foods=tuple(replace(food, gi=quicker(food.gi)) for food in meal.foods))


def steady_rates(timeline: Timeline, span: Span, body: Body) -> Floats:
    """The pump's units in each minute. Wherever the log has no basal insulin, the body's usual supply stands in."""
    pumped = pump_rates(timeline.basal_rates, span.minutes)
    assumed = np.where(injections_cover(timeline, span.minutes), 0.0, body.basal_units_per_min)
    return np.where(np.isnan(pumped), assumed, pumped)


def logged_supply(timeline: Timeline, span: Span, body: Body, profile: int = SERVED_PROFILE) -> Supply:
    basal = infused(steady_rates(timeline, span, body))
    sessions = [
        (time, minutes, 1.0) for time, minutes in zip(timeline.exercise.time_min, timeline.exercise.value, strict=True)
    ]
    insulin = injected(timeline.doses, span, profile) + _left_from_unlogged_days(timeline, span, profile) + basal
    return Supply.of(span, meals=timeline.meals, insulin_units=insulin, sessions=sessions)


def _left_from_unlogged_days(timeline: Timeline, span: Span, profile: int) -> Floats:
    """The first injection in a log is seldom the first in a life, and the slowest insulins take days to build up."""
    units, last_min = np.zeros(span.steps * STEP_MIN), -np.inf
    for dose in slow_doses(timeline):
        on_pump = np.isfinite(pump_rates(timeline.basal_rates, np.array([dose.time_min]))[0])
        if dose.time_min - last_min >= INJECTION_COVERS_MIN + DAY and not on_pump:
            earlier = [replace(slow_part(dose), time_min=dose.time_min - days * DAY) for days in (1, 2)]
            # It takes over as the background that was assumed until then leaves the skin.
            units += injected(earlier, span, profile) * infused(np.where(span.minutes >= dose.time_min, 1.0, 0.0))
        last_min = dose.time_min
    return units


def absorbed(meals: Iterable[Meal], span: Span) -> Floats:
    grams, ages = np.zeros(span.steps * STEP_MIN), np.arange(DAY + 1.0)
    for curve in absorb_each(meals, duration_min=DAY):
        at = curve.start_min - span.start_min
        edges = np.arange(max(int(at), 0), min(int(at) + DAY, len(grams)) + 1)
        grams[edges[:-1]] += np.diff(np.interp(edges - at, ages, curve.absorbed_g, left=0.0))
    return grams


def injected(doses: Iterable[Dose], span: Span, profile: int = SERVED_PROFILE) -> Floats:
    series = [each for dose in doses for each in small_doses(dose, profile)]
    return entering_blood(series, start_min=span.start_min, minutes=span.steps * STEP_MIN)


def infused(units_per_min: Floats) -> Floats:
    return through_skin(units_per_min, MEALTIME_TMAX_MIN[RAPID])


def exercised(sessions: Iterable[tuple[float, float, float]], span: Span) -> Floats:
    """From each session's start, length and level."""
    minutes = span.minutes
    levels = np.zeros_like(minutes)
    for at, lasts, level in sessions:
        during = (minutes >= at) & (minutes < at + lasts)
        levels[during] = np.maximum(levels[during], level)  # two devices may log one session
    return levels


def pump_rates(rates: Series, at_min: Floats) -> Floats:
    """Units a minute; NaN where no rate is in force."""
    if not len(rates):
        return np.full(len(at_min), np.nan)
    current = rates.time_min.searchsorted(at_min, "right") - 1
    running = (current >= 0) & (
        at_min - rates.time_min[current] < np.fmin(rates.duration_min, LONGEST_RATE_MIN)[current]
    )
    return np.where(running, rates.value[current] / 60, np.nan)


def slow_doses(timeline: Timeline) -> list[Dose]:
    return [dose for dose in timeline.doses if slow_units(dose) > 0]


def injections_cover(timeline: Timeline, at_min: Floats) -> Mask:
    times = np.array([-np.inf, *(dose.time_min for dose in slow_doses(timeline))])
    return at_min - times[times.searchsorted(at_min, "right") - 1] < INJECTION_COVERS_MIN


def mealtime_units(dose: Dose) -> float:
    return dose.units - slow_units(dose)


def daily_bolus_units(timeline: Timeline) -> float:
    """Of the middle day among those that have any, so that days without a log, or one slip, do not move it."""
    doses = [dose for dose in timeline.doses if mealtime_units(dose) > 0]
    if not doses:
        return 0.0
    days = [int((doses[-1].time_min - dose.time_min + 1) // DAY) for dose in doses]
    totals = np.bincount(days, [mealtime_units(dose) for dose in doses])
    return float(np.median(totals[totals > 0]))


def logged_basal(timeline: Timeline, span: Span) -> float | None:
    """Units a minute, over the part of the span in which any basal insulin is logged."""
    minutes, doses = span.minutes, slow_doses(timeline.between(span.start_min, span.minutes[-1]))
    pumped = pump_rates(timeline.basal_rates, minutes)
    # Each dose stands for the day after it, and is counted for as much of that day as the span holds.
    daily = np.zeros(len(minutes))
    for dose in doses:
        first = int(dose.time_min - span.start_min)
        daily[first : first + DAY] += slow_units(dose) / DAY
    logged = ~np.isnan(pumped) | (daily > 0)
    return float(np.mean((np.nan_to_num(pumped) + daily)[logged])) if logged.any() else None


def usual_basal(timeline: Timeline, span: Span, weight_kg: float) -> float:
    """Units a minute: as logged, or else as much again as the boluses, or else a typical supply."""
    if (logged := logged_basal(timeline, span)) is not None:
        return logged
    boluses = daily_bolus_units(timeline.between(span.start_min, span.minutes[-1]))
    return boluses / DAY if boluses >= LEAST_DAILY_BOLUS_UNITS else TYPICAL_BASAL_UNITS_PER_KG_MIN * weight_kg
