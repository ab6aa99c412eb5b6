"""A log as the glucose model's inputs, minute by minute. No minute's value depends on a later record."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from predictors.glucose_model.body import TYPICAL_BASAL_UNITS_PER_KG_MIN, Body
from predictors.timeline import Series, Timeline
from simulation.absorption import Meal, absorb_each
from simulation.arrays import Floats, Mask
from simulation.basal_profiles import MEALTIME_TMAX_MIN, slow_part, slow_units, small_doses
from simulation.insulin import RAPID, Dose
from simulation.palumbo import STEP_MIN, Inputs, entering_blood, lagged, plasma_insulin, through_skin
from simulation.units import MINUTES_PER_DAY as DAY

SERVED_PROFILE = 4  # the smoothest
LEAD_MIN = 3 * DAY  # of log before a simulation, for the slowest insulin
INJECTION_COVERS_MIN = 36 * 60  # a log with none for this long has stopped recording them
LONGEST_RATE_MIN = DAY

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
    def minutes(self) -> Floats:
        return self.start_min + np.arange(self.steps * STEP_MIN, dtype=float)

    def step_at(self, time_min: Floats | float) -> np.ndarray:
        return np.round((np.asarray(time_min) - self.start_min) / STEP_MIN).astype(int)


@dataclass(frozen=True)
class Supply:
    """Everything that acts on glucose, for each minute of a span. Supplies add up."""

    absorbed_g: Floats
    insulin_units: Floats  # as it enters the blood
    exercise_level: Floats

    def __add__(self, other: "Supply") -> "Supply":
        return Supply(*(own + more for own, more in zip(vars(self).values(), vars(other).values(), strict=True)))

    def inputs(self, weight_kg: float) -> Inputs:
        uptake = EXERCISE_UPTAKE_PER_MIN * lagged(self.exercise_level, EXERCISE_ONSET_MIN)
        uptake += AFTER_EXERCISE_UPTAKE_PER_MIN * lagged(self.exercise_level, AFTER_EXERCISE_MIN)
        each_minute = self.absorbed_g, plasma_insulin(self.insulin_units, weight_kg), uptake
        return Inputs(*(values.reshape(-1, STEP_MIN).mean(axis=1) for values in each_minute))


def logged_supply(timeline: Timeline, span: Span, body: Body, profile: int = SERVED_PROFILE) -> Supply:
    """Wherever the log has no basal insulin, the body's usual supply stands in for it."""
    pumped = pump_rates(timeline.basal_rates, span.minutes)
    assumed = np.where(injections_cover(timeline, span.minutes), 0.0, body.basal_units_per_min)
    basal = infused(np.where(np.isnan(pumped), assumed, pumped))
    sessions = [
        (time, minutes, 1.0) for time, minutes in zip(timeline.exercise.time_min, timeline.exercise.value, strict=True)
    ]
    return Supply(
        absorbed(timeline.meals, span),
        injected(timeline.doses, span, profile) + _left_from_unlogged_days(timeline, span, profile) + basal,
        exercised(sessions, span),
    )


def _left_from_unlogged_days(timeline: Timeline, span: Span, profile: int) -> Floats:
    """The first injection in a log is seldom the first in a life, and the slowest insulins take days to build up."""
    units, last_min = np.zeros(span.steps * STEP_MIN), -np.inf
    for dose in slow_doses(timeline):
        on_pump = np.isfinite(pump_rates(timeline.basal_rates, np.array([dose.time_min]))[0])
        if dose.time_min - last_min >= INJECTION_COVERS_MIN + DAY and not on_pump:
            earlier = [replace(slow_part(dose), time_min=dose.time_min - days * DAY) for days in (1, 2)]
            units += injected(earlier, span, profile) * (span.minutes >= dose.time_min)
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


def usual_basal(timeline: Timeline, span: Span, weight_kg: float) -> float:
    """Units a minute, over the part of the span in which any basal insulin is logged; or else a typical supply."""
    minutes, doses = span.minutes, slow_doses(timeline.between(span.start_min, span.minutes[-1]))
    pumped = pump_rates(timeline.basal_rates, minutes)
    by_pump = ~np.isnan(pumped)
    # Each dose stands for the day after it, and is counted for as much of that day as the span holds.
    daily = np.zeros(len(minutes))
    for dose in doses:
        first = int(dose.time_min - span.start_min)
        daily[first : first + DAY] += slow_units(dose) / DAY
    logged = by_pump | (daily > 0)
    if not logged.any():
        return TYPICAL_BASAL_UNITS_PER_KG_MIN * weight_kg
    return float(np.mean((np.nan_to_num(pumped) + daily)[logged]))
