"""A past day again, with a meal or a dose changed. All that the model cannot explain is kept as it happened."""

from dataclasses import dataclass, replace

import numpy as np

from predictors.glucose_model.band import Course, Margins, course_under
from predictors.glucose_model.body import Body
from predictors.glucose_model.fitting import TooLittleData
from predictors.glucose_model.history import History, unexplained
from predictors.glucose_model.inputs import Span
from predictors.glucose_model.plans import Plan
from predictors.glucose_model.what_if import Compared, curves_of
from predictors.timeline import Timeline
from simulation.arrays import Indices
from simulation.palumbo import STEP_MIN, Inputs

LEAST_READ_SHARE = 0.5


@dataclass(frozen=True)
class Change:
    taken_out: Plan
    put_in: Plan


def course_again(body: Body, margins: Margins, history: History, added: Inputs, steps: Indices) -> Course:
    """From the real glucose at the first of the steps, which run along the first axis. NaN where nothing was read.

    The change goes on acting across a gap, over a straight line from one reading to the next.
    """
    read = np.flatnonzero(np.isfinite(history.mg_dl))
    real, logged = np.interp(steps, read, history.mg_dl[read]), history.supply.inputs(body).at(steps[:-1])
    course = course_under(body, margins, logged, added.at(steps[:-1]), real[0], unexplained(body, logged, real))
    return replace(course, mg_dl=np.where(np.isfinite(history.bridged_mg_dl()[steps]), course.mg_dl, np.nan))


def replayed(
    timeline: Timeline, body: Body, margins: Margins, change: Change, *, start_min: float, end_min: float
) -> Compared:
    """The band is only the doubt about the change's effect, so with no change it closes on the real trace."""
    span = Span.around(start_min, end_min)
    history, steps = History.of(timeline, span, body), np.arange(int(span.step_at(start_min)), span.steps)
    real = history.bridged_mg_dl()[steps]
    if len(steps) < 2 or np.isfinite(real).mean() < LEAST_READ_SHARE:
        raise TooLittleData("A replay needs sensor readings for at least half of its hours.")
    no_pump = np.zeros_like(span.minutes)
    supply = change.put_in.supply(span, [], no_pump) + change.taken_out.supply(span, [], no_pump) * -1
    logged, added = history.supply.inputs(body), supply.inputs(body)
    course = course_again(body, margins, history, added, steps)
    return Compared(
        STEP_MIN * np.arange(len(steps), dtype=float),
        curves_of(course.mg_dl, (logged + added).at(steps)),
        curves_of(real, logged.at(steps)),
        *course.edges(0.0),
    )
