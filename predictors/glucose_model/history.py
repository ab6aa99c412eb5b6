"""A stretch of a diary on the solver's steps, and the part of its glucose that a body does not explain."""

from dataclasses import dataclass, replace

import numpy as np

from predictors.glucose_model.body import Body, daily_waves
from predictors.glucose_model.inputs import SERVED_PROFILE, Span, Supply, logged_supply
from predictors.timeline import Series, Timeline
from simulation.arrays import Floats
from simulation.palumbo import STEP_MIN, Inputs, after_step

LONGEST_BRIDGED_GAP_MIN = 30


@dataclass(frozen=True)
class History:
    timeline: Timeline
    span: Span
    supply: Supply
    waves: Floats
    mg_dl: Floats  # at each step's start; NaN where there is no reading

    @classmethod
    def of(cls, timeline: Timeline, span: Span, body: Body, profile: int = SERVED_PROFILE) -> "History":
        waves = daily_waves(timeline.wall_clock_min(span.step_starts_min))
        return cls(timeline, span, logged_supply(timeline, span, body, profile), waves, _by_step(timeline.sensor, span))

    def between(self, start_min: float, end_min: float) -> "History":
        """With only the readings from the start up to, but not at, the end."""
        steps = np.arange(self.span.steps)
        inside = (steps >= self.span.step_at(start_min)) & (steps < self.span.step_at(end_min))
        return replace(self, mg_dl=np.where(inside, self.mg_dl, np.nan))

    @property
    def read_min(self) -> int:
        return STEP_MIN * int(np.isfinite(self.bridged_mg_dl()).sum())

    def bridged_mg_dl(self, longest_gap_min: float = LONGEST_BRIDGED_GAP_MIN) -> Floats:
        """With a straight line across each short gap between two readings."""
        steps, read = np.arange(self.span.steps), np.flatnonzero(np.isfinite(self.mg_dl))
        if not len(read):
            return self.mg_dl
        after = np.minimum(read.searchsorted(steps), len(read) - 1)
        is_short = STEP_MIN * (read[after] - read[np.maximum(after - 1, 0)]) <= longest_gap_min
        return np.where(is_short, np.interp(steps, read, self.mg_dl[read], np.nan, np.nan), self.mg_dl)


def unexplained(body: Body, inputs: Inputs, mg_dl: Floats) -> Floats:
    """For each step but the last: how much higher glucose ended than the model takes it from that step's start."""
    return mg_dl[1:] - after_step(body.parameters, inputs.at(slice(len(mg_dl) - 1)), mg_dl[:-1])


def _by_step(sensor: Series, span: Span) -> Floats:
    """The mean, so that two sensors that disagree do not read as glucose that zigzags."""
    steps = span.step_at(sensor.time_min)
    inside = (steps >= 0) & (steps < span.steps)
    counts = np.bincount(steps[inside], minlength=span.steps)
    return np.bincount(steps[inside], sensor.value[inside], span.steps) / np.where(counts, counts, np.nan)
