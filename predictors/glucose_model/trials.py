"""Running the model from past readings, with what was logged after them, beside what the sensor then showed."""

from dataclasses import dataclass, replace

import numpy as np

from predictors.glucose_model.body import Body
from predictors.glucose_model.inputs import Span
from predictors.timeline import Series
from simulation.arrays import Floats, Indices
from simulation.palumbo import STEP_MIN, Inputs, glucose_course
from simulation.units import MINUTES_PER_DAY

BAND_SHARE = 0.8
BAND_EDGES_MIN = np.array([0, 30, 60, 120, 240, 480, MINUTES_PER_DAY])
BAND_KNOTS_MIN = np.append(0, (BAND_EDGES_MIN[:-1] + BAND_EDGES_MIN[1:]) / 2)


@dataclass(frozen=True)
class Trials:
    """Arrays of steps by trials. `true_mg_dl` begins with the starting reading, and is NaN where there is none."""

    starts: Indices
    inputs: Inputs
    true_mg_dl: Floats

    def __len__(self) -> int:
        return len(self.starts)

    def predicted(self, body: Body, *, delayed: bool = False) -> Floats:
        return glucose_course(body.parameters, self.inputs, self.true_mg_dl[0], delayed=delayed)

    def mean_error(self, predicted: Floats) -> float:
        return float(np.nanmean(np.abs(predicted - self.true_mg_dl)[1:]))

    @property
    def comparisons(self) -> int:
        return int(np.isfinite(self.true_mg_dl[1:]).sum())


@dataclass(frozen=True)
class History:
    span: Span
    inputs: Inputs
    mg_dl: Floats  # at each step's start

    @classmethod
    def of(cls, sensor: Series, span: Span, inputs: Inputs) -> "History":
        mg_dl, steps = np.full(span.steps, np.nan), span.step_at(sensor.time_min)
        inside = (steps >= 0) & (steps < span.steps)
        mg_dl[steps[inside]] = sensor.value[inside]
        return cls(span, inputs, mg_dl)

    def between(self, start_min: float, end_min: float) -> "History":
        """With only the readings from the start up to, but not at, the end."""
        steps = np.arange(self.span.steps)
        inside = (steps >= self.span.step_at(start_min)) & (steps < self.span.step_at(end_min))
        return replace(self, mg_dl=np.where(inside, self.mg_dl, np.nan))

    def trials(self, *, ahead_min: int, every_min: int) -> Trials:
        """From the first reading in each stretch of `every_min`."""
        read = np.flatnonzero(np.isfinite(self.mg_dl))
        return self.trials_from(read[np.unique(read * STEP_MIN // every_min, return_index=True)[1]], ahead_min)

    def trials_from(self, starts: Indices, ahead_min: int) -> Trials:
        steps = starts + np.arange(ahead_min // STEP_MIN + 1)[:, None]
        known = np.minimum(steps, self.span.steps - 1)
        inputs = Inputs(*(values[known[:-1]] for values in vars(self.inputs).values()))
        return Trials(starts, inputs, np.where(steps == known, self.mg_dl[known], np.nan))


def misses(trials: Trials, body: Body) -> Floats:
    """How far off each prediction was, as the log of a ratio, so that a band made from them stays above zero."""
    return np.abs(np.log(trials.true_mg_dl / trials.predicted(body)))


def band_from(day_long_misses: Floats) -> list[float]:
    """At each knot, the miss that BAND_SHARE of the predictions stayed within. It never narrows with time."""
    widths = [0.0]
    for part in np.split(day_long_misses[1:], BAND_EDGES_MIN[1:-1] // STEP_MIN):
        known = part[np.isfinite(part)]
        widths.append(max(widths[-1], float(np.quantile(known, BAND_SHARE)) if len(known) else 0.0))
    return widths


def band_width(band: list[float], since_reading_min: Floats) -> Floats:
    return np.interp(since_reading_min, BAND_KNOTS_MIN, band)
