"""The papers' input: each signal on a five-minute grid that ends at a reading, from the past only."""

import numpy as np
import torch
from torch import Tensor

from predictors.features.glucose import CENTRE_MG_DL, glucose_at
from predictors.features.windows import window_sums
from predictors.insights.sensitivity import isolated_corrections
from predictors.timeline import Series, Timeline
from simulation.arrays import Floats, Indices
from simulation.insulin import BOLUS

CHANNELS = ("glucose", "change", "bolus", "basal", "carbs", "steps", "sensitivity")
STEP_MIN = 5.0
LONGEST_STEPS = 96
CHANGE_SCALE_MG_DL = 30.0
TYPICAL_MG_DL_PER_UNIT = 40.0


def windows_at(timeline: Timeline, readings: Indices, steps: int = LONGEST_STEPS) -> Tensor:
    """Row, channel, step. `change` is glucose less its present value."""
    sensor = timeline.sensor
    grid = sensor.time_min[readings, None] - STEP_MIN * np.arange(steps)[::-1]
    glucose, _ = glucose_at(sensor, grid)
    boluses = [dose for dose in timeline.doses if dose.kind == BOLUS]

    def in_step(series: Series) -> Floats:
        return window_sums(series.time_min, series.value, grid - STEP_MIN, grid)

    channels = [
        (glucose - CENTRE_MG_DL) / 60,
        (glucose - glucose[:, -1:]) / CHANGE_SCALE_MG_DL,
        in_step(Series.of([dose.time_min for dose in boluses], [dose.units for dose in boluses])) / 5,
        _latest(timeline.basal_rates.time_min, timeline.basal_rates.value, grid),
        in_step(Series.of([meal.time_min for meal in timeline.meals], [meal.carbs_g for meal in timeline.meals])) / 50,
        in_step(timeline.steps) / 1000,
        _sensitivity(timeline, grid) / TYPICAL_MG_DL_PER_UNIT,
    ]
    return torch.from_numpy(np.arcsinh(np.stack(channels, axis=1, dtype=np.float32) / 2) * 2)


def _latest(time_min: Floats, values: Floats, grid: Floats) -> Floats:
    return np.append(0.0, values)[time_min.searchsorted(grid, "right")]


def _sensitivity(timeline: Timeline, grid: Floats) -> Floats:
    """The median of the isolated corrections whose outcome was known by then; 0 before the first."""
    corrections = isolated_corrections(timeline)
    medians = np.array([np.median(corrections.value[: n + 1]) for n in range(len(corrections))])
    return _latest(corrections.time_min + corrections.duration_min, medians, grid)


def channel_numbers(*names: str) -> list[int]:
    return [CHANNELS.index(name) for name in names]
