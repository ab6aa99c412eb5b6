"""What-ifs from many past readings at once, each with what was logged after it as its plan, beside the sensor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from predictors.bases import SENSOR
from predictors.glucose_model.band import Course, Margins, course_under
from predictors.glucose_model.body import Body
from predictors.glucose_model.history import History
from predictors.glucose_model.inputs import Span, Supply, injected, mealtime_units
from predictors.glucose_model.present import trust_in_forecast, unexplained_ahead, unexplained_lately
from predictors.horizons import LOW_MG_DL, POINTS_MIN
from predictors.timeline import Timeline
from predictors.treatment import turning_minute
from simulation.absorption import Meal
from simulation.arrays import Floats, Indices
from simulation.insulin import Dose
from simulation.palumbo import STEP_MIN
from simulation.units import MINUTES_PER_DAY as DAY

if TYPE_CHECKING:
    from predictors.forecaster import Forecaster

# The forecast from the last reading at or before each time: points by times, and NaN where there is none to follow.
Foresee = Callable[[Timeline, Floats], Floats]


def foreseen(forecaster: "Forecaster", timeline: Timeline, at_min: Floats) -> Floats:
    """As it is served, up to where it would turn only because people treat their lows."""
    rows = timeline.sensor.time_min.searchsorted(at_min, "right") - 1
    able = np.flatnonzero(SENSOR.can_forecast(timeline, at_min)[rows])
    points = np.full((len(POINTS_MIN), len(rows)), np.nan)
    if len(able):
        forecasts = forecaster.forecast(SENSOR.features(timeline, rows[able], at_min[able]))
        for place, course, now in zip(able, forecasts.course(POINTS_MIN)[0], forecasts.now_mg_dl, strict=True):
            turn = turning_minute(POINTS_MIN, course, now) if min(now, course.min()) < LOW_MG_DL else None
            points[:, place] = course if turn is None else np.where(turn >= POINTS_MIN, course, np.nan)
    return points


@dataclass(frozen=True)
class Trials:
    """Arrays of steps by trials, over a day. `true_mg_dl` begins with the starting reading."""

    history: History
    starts: Indices
    true_mg_dl: Floats

    @classmethod
    def of(cls, history: History, every_min: int) -> "Trials":
        """From the first reading in each stretch of that length."""
        read = np.flatnonzero(np.isfinite(history.mg_dl))
        return cls.starting_at(history, read[np.unique(read * STEP_MIN // every_min, return_index=True)[1]])

    @classmethod
    def starting_at(cls, history: History, starts: Indices) -> "Trials":
        steps = starts + np.arange(DAY // STEP_MIN + 1)[:, None]
        return cls(history, starts, np.append(history.mg_dl, np.nan)[np.minimum(steps, history.span.steps)])

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def steps(self) -> Indices:
        return np.minimum(self.starts + np.arange(len(self.true_mg_dl) - 1)[:, None], self.history.span.steps - 1)

    def mean_error(self, predicted: Floats, ahead_min: int) -> float:
        return float(np.nanmean(np.abs(predicted - self.true_mg_dl)[1 : ahead_min // STEP_MIN + 1]))

    def course(self, body: Body, margins: Margins, foresee: Foresee | None) -> Course:
        history, steps = self.history, self.steps
        # A step's reading may lie up to half a step after its start, and what is logged before a reading is known.
        times = history.timeline.sensor.time_min
        at_min = times[times.searchsorted(history.span.step_starts_min[self.starts] + STEP_MIN / 2, "right") - 1]
        inputs, added = history.supply.inputs(body), _entered_after(history, at_min, steps)
        logged, start_mg_dl = inputs.at(steps) + (added * -1).inputs(body), self.true_mg_dl[0]
        forecast = np.vstack([start_mg_dl, *(foresee(history.timeline, at_min) if foresee else ())])
        unexplained_mg_dl = unexplained_ahead(
            body,
            logged,
            history.waves[steps],
            unexplained_lately(body, history, inputs, self.starts),
            forecast,
            trust_in_forecast(body, history.timeline, at_min),
        )
        return course_under(body, margins, logged, added.inputs(body), start_mg_dl, unexplained_mg_dl)


def _entered_after(history: History, at_min: Floats, steps: Indices) -> Supply:
    """For each trial, the supply from the meals and the mealtime doses of the day after its start."""
    later = history.timeline.between(at_min[0], np.inf)
    chosen = (dose for dose in later.doses if mealtime_units(dose) == dose.units and not dose.automatic)
    entries: list[Meal | Dose] = [*later.meals, *chosen]
    each_trial = np.zeros((len(vars(history.supply)), *steps.shape))
    for entry in entries:
        first = int((entry.time_min - history.span.start_min) // STEP_MIN)
        span = Span(history.span.start_min + STEP_MIN * first, len(steps))
        if isinstance(entry, Meal):
            own = Supply.of(span, meals=[entry])
        else:
            own = Supply.of(span, insulin_units=injected([entry], span))
        for trial in np.flatnonzero((at_min < entry.time_min) & (entry.time_min < at_min + DAY)):
            after = max(first - int(steps[0, trial]), 0)
            each_trial[:, after:, trial] += np.array(list(vars(own).values()))[:, : len(steps) - after]
    return Supply(*each_trial)
