"""A person's most usual recent days again, under other basal insulin. It compares; it seeks no dose."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from predictors.glucose_model.band import Course, Margins
from predictors.glucose_model.body import Body
from predictors.glucose_model.fitting import TooLittleData
from predictors.glucose_model.history import History
from predictors.glucose_model.inputs import (
    LEAD_MIN,
    Span,
    Supply,
    infused,
    injected,
    injections_cover,
    logged_supply,
    pump_rates,
    slow_doses,
    steady_rates,
)
from predictors.glucose_model.past_day import course_again
from predictors.ledger.therapy import Segments
from predictors.timeline import Timeline
from simulation.arrays import Floats, Indices
from simulation.insulin import Dose
from simulation.palumbo import STEP_MIN, Inputs
from simulation.units import MINUTES_PER_DAY as DAY

MOST_DAYS = 7
RUN_IN_MIN = DAY  # so that a day begins where the other insulin would have left it
READS_BACK_MIN = (MOST_DAYS + 1) * DAY + RUN_IN_MIN + LEAD_MIN
LEAST_READ_SHARE, LEAST_BASAL_KNOWN_SHARE = 0.7, 0.9
STEPS_A_DAY = DAY // STEP_MIN


@dataclass(frozen=True)
class BasalProfile:
    """The same each day. A dose's `time_min` is its minute of the day."""

    injections: tuple[Dose, ...] = ()
    pump: Segments = ()  # units an hour


@dataclass(frozen=True)
class UsualDays:
    midnights_min: Floats
    daily_units: list[float]  # as logged, and then for each profile
    courses: list[Course]  # the same; steps by days


def usual_days(
    timeline: Timeline,
    body: Body,
    margins: Margins,
    profiles: Sequence[BasalProfile],
    *,
    midnights_min: Floats,
    days: int,
) -> UsualDays:
    """`midnights_min` begin the days to choose from, oldest first. Meals and their doses stay as they were."""
    span = Span.around(midnights_min[0] - RUN_IN_MIN, midnights_min[-1] + DAY)
    # Food that is not changed may as well count as unexplained, which saves digesting it.
    history = History.of(replace(timeline, meals=()), span, body)
    chosen = _most_usual(history, midnights_min, days)
    steps = span.step_at(chosen - RUN_IN_MIN) + np.arange(RUN_IN_MIN // STEP_MIN + STEPS_A_DAY)[:, None]
    basal = Timeline(doses=tuple(slow_doses(timeline)), basal_rates=timeline.basal_rates)
    taken_out = logged_supply(basal, span, body) * -1
    supplies = [Supply.of(span), *(_supply(each, span, timeline) + taken_out for each in profiles)]

    def course(added: Inputs) -> Course:
        whole = course_again(body, margins, history, added, steps)
        return Course(*(values[-STEPS_A_DAY:] for values in vars(whole).values()))

    return UsualDays(
        chosen,
        [_logged_units(basal, span, body, chosen), *map(_daily_units, profiles)],
        [course(supply.inputs(body)) for supply in supplies],
    )


def _most_usual(history: History, midnights_min: Floats, days: int) -> Floats:
    """Those whose glucose lies nearest to the middle one of all the days, hour by hour."""
    timeline, steps = history.timeline, _steps_of(history.span, midnights_min)
    mg_dl, minutes = history.bridged_mg_dl()[steps], history.span.step_starts_min
    has_basal = np.isfinite(pump_rates(timeline.basal_rates, minutes)) | injections_cover(timeline, minutes)
    is_read = np.isfinite(mg_dl).mean(axis=0) >= LEAST_READ_SHARE
    usable = np.flatnonzero(is_read & (has_basal[steps].mean(axis=0) >= LEAST_BASAL_KNOWN_SHARE))
    if not len(usable):
        lacking = "its long-acting insulin or pump rates logged" if is_read.any() else "sensor readings for most of it"
        raise TooLittleData(f"A comparison needs a day of the last {MOST_DAYS} with {lacking}.")
    known = np.ma.masked_invalid(mg_dl[:, usable])
    unusual = np.abs(known - np.ma.median(known, axis=1, keepdims=True)).mean(axis=0)
    return np.sort(midnights_min[usable[np.argsort(unusual, kind="stable")[:days]]])


def _steps_of(span: Span, midnights_min: Floats) -> Indices:
    return span.step_at(midnights_min) + np.arange(STEPS_A_DAY)[:, None]


def _supply(profile: BasalProfile, span: Span, timeline: Timeline) -> Supply:
    clock_min = np.floor(timeline.wall_clock_min(span.minutes))
    doses = [
        replace(dose, time_min=at + dose.time_min) for at in _midnights(span, clock_min) for dose in profile.injections
    ]
    insulin = injected(doses, span)
    if profile.pump:
        starts, rates = np.array(profile.pump, dtype=float).T
        insulin += infused(rates[starts.searchsorted(clock_min % DAY, "right") - 1] / 60)
    return Supply.of(span, insulin_units=insulin)


def _midnights(span: Span, clock_min: Floats) -> Floats:
    """Counted back from each noon, by when a change of the clocks is over."""
    noons = DAY * np.arange(clock_min[0] // DAY, clock_min[-1] // DAY + 1) + DAY / 2
    places = np.minimum(np.maximum.accumulate(clock_min).searchsorted(noons), len(clock_min) - 1)
    return span.minutes[places] - clock_min[places] % DAY


def _daily_units(profile: BasalProfile) -> float:
    starts, rates = np.array(profile.pump, dtype=float).reshape(-1, 2).T
    hours = np.diff(starts, append=starts[:1] + DAY) / 60
    return float(sum(dose.units for dose in profile.injections) + rates @ hours)


def _logged_units(basal: Timeline, span: Span, body: Body, midnights_min: Floats) -> float:
    pumped = steady_rates(basal, span, body).reshape(-1, STEP_MIN).sum(axis=1)[_steps_of(span, midnights_min)].sum()
    doses = [dose for midnight in midnights_min for dose in basal.between(midnight, midnight + DAY - 1e-6).doses]
    return float(pumped + sum(dose.units for dose in doses)) / len(midnights_min)
