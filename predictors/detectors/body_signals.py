"""Glucose, pulse and steps as the activity networks read them: 24 five-minute steps up to each moment."""

import numpy as np

from predictors.detectors.findings import Finding, runs
from predictors.timeline import DEFAULT_STEPS_DURATION_MIN, Series, Timeline
from simulation.arrays import Floats, Mask
from simulation.units import MINUTES_PER_DAY

GLUCOSE, HEART_RATE, STEPS = "glucose", "heart_rate", "steps"
# A network for each. The two wearable ones read glucose too, where there is any.
# The channels: the time of day (0, 1), glucose (2 to 4), pulse (5 to 11) and pace (12).
CHANNELS = {GLUCOSE: [0, 1, 2, 3, 4], HEART_RATE: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11], STEPS: [0, 1, 2, 3, 4, 12]}
GLUCOSE_CHANNELS = slice(2, 5)

STEP_MIN, LOOK_BACK_STEPS = 5.0, 24
LOOK_BACK_MIN = STEP_MIN * LOOK_BACK_STEPS
LABEL_MIN = 15.0  # a moment's probability is about the quarter of an hour that ends there
PULSE_HISTORY_MIN = 3 * MINUTES_PER_DAY
READING_LASTS_MIN, PULSE_LASTS_STEPS = 20.0, 2
LONGEST_STEP_COUNT_MIN = 60.0  # a total over longer says nothing of when the steps were taken
# These stand in for a person's own until a few hours are known, or a watch put on for a run would take it for rest.
USUAL_BPM_BY_QUANTILE, USUAL_WEIGHT_STEPS = {0.1: 62.0, 0.5: 75.0, 0.9: 95.0}, 48
SHORTEST_BOUT_MIN, LONGEST_PAUSE_MIN = 15.0, 15.0

# Below these no network is asked.
LEAST_BPM, LEAST_STEPS_PER_MIN, LEAST_FALL_MG_DL, FALL_WITHIN_MIN = 80.0, 30.0, 35.0, 30.0


def moments(start_min: float, end_min: float) -> Floats:
    """The five-minute marks from the first at or after `start_min` to the first at or after `end_min`."""
    return STEP_MIN * np.arange(np.ceil(start_min / STEP_MIN), np.ceil(end_min / STEP_MIN) + 1)


def windows(timeline: Timeline, at_min: Floats) -> Floats:
    """Moment, step, channel. `at_min` are five-minute marks, in order."""
    has_pulse = len(timeline.heart_rate) > 0
    grid = moments(at_min[0] - LOOK_BACK_MIN - has_pulse * PULSE_HISTORY_MIN, at_min[-1])
    angle = 2 * np.pi * timeline.wall_clock_min(grid) / MINUTES_PER_DAY
    pulse = _pulse(timeline.heart_rate, grid) if has_pulse else np.zeros((7, len(grid)))
    columns = [np.sin(angle), np.cos(angle), *_glucose(timeline.sensor, grid), *pulse, pace(timeline.steps, grid) / 60]
    rows = grid.searchsorted(at_min)[:, None] + np.arange(1 - LOOK_BACK_STEPS, 1)
    return np.column_stack(columns).astype(np.float32)[rows]


def pace(steps: Series, at_min: Floats) -> Floats:
    """Steps a minute in the quarter of an hour before each moment. A count is spread evenly over its duration."""
    minutes = np.maximum(np.nan_to_num(steps.duration_min, nan=DEFAULT_STEPS_DURATION_MIN), 0.1)
    timed = minutes <= LONGEST_STEP_COUNT_MIN
    if not timed.any():
        return np.zeros(len(at_min))
    ends, rates = steps.time_min[timed], (steps.value / minutes)[timed]
    changes = Series.of(np.concatenate([ends - minutes[timed], ends]), np.concatenate([rates, -rates]))
    taken = np.concatenate([[0.0], np.cumsum(np.cumsum(changes.value)[:-1] * np.diff(changes.time_min))])
    recent = np.interp(at_min, changes.time_min, taken) - np.interp(at_min - LABEL_MIN, changes.time_min, taken)
    return np.clip(recent / LABEL_MIN, 0.0, 180.0)


def worth_asking(timeline: Timeline, signal: str, at_min: Floats) -> Mask:
    """Whether the signal shows anything at each moment that could be exercise. It costs far less than a network."""
    if signal == STEPS:
        return pace(timeline.steps, at_min) >= LEAST_STEPS_PER_MIN
    if signal == HEART_RATE:
        raised = timeline.heart_rate.time_min[timeline.heart_rate.value >= LEAST_BPM]
        return raised.searchsorted(at_min, "right") > raised.searchsorted(at_min - LABEL_MIN, "right")
    sensor = timeline.sensor
    return held(sensor, at_min - FALL_WITHIN_MIN) - held(sensor, at_min) >= LEAST_FALL_MG_DL


def held(series: Series, at_min: Floats) -> Floats:
    """The latest reading at each moment, or NaN if it is too old."""
    if not len(series):
        return np.full(at_min.shape, np.nan)
    latest = series.time_min.searchsorted(at_min, "right") - 1
    is_recent = (latest >= 0) & (at_min - series.time_min[latest] < READING_LASTS_MIN)
    return np.where(is_recent, series.value[latest], np.nan)


def bouts(at_min: Floats, active: Mask, probability: Floats, step_min: float = STEP_MIN) -> list[Finding]:
    """Active moments, joined across short pauses. Each stands for the step at the middle of its quarter of an hour."""
    middles = at_min - LABEL_MIN / 2
    return [
        Finding(middles[run[0]] - step_min / 2, middles[run[-1]] + step_min / 2, float(probability[run].mean()))
        for run in runs(at_min, active, longest_gap_min=LONGEST_PAUSE_MIN)
        if len(run) * step_min >= SHORTEST_BOUT_MIN
    ]


def _glucose(sensor: Series, grid: Floats) -> list[Floats]:
    level = held(sensor, grid)
    change = level - held(sensor, grid - LABEL_MIN)
    return [1.0 * ~np.isnan(level), np.nan_to_num((level - 140) / 60), np.nan_to_num(np.clip(change / 15, -5, 5))]


def _pulse(pulse: Series, grid: Floats) -> list[Floats]:
    """The pulse, as it is and against the person's own of the last days."""
    import pandas as pd  # slow to load, and most processes never need it

    pulse = pulse.between(grid[0] - STEP_MIN, grid[-1])
    step = grid.searchsorted(pulse.time_min)
    with np.errstate(invalid="ignore"):
        means = pd.Series(np.bincount(step, pulse.value, len(grid)) / np.bincount(step, minlength=len(grid)))
    past = means.rolling(int(PULSE_HISTORY_MIN / STEP_MIN), min_periods=0)
    own_share = past.count() / (past.count() + USUAL_WEIGHT_STEPS)
    rest, middle, high = (
        usual + own_share * (past.quantile(quantile) - usual).fillna(0)
        for quantile, usual in USUAL_BPM_BY_QUANTILE.items()
    )
    bpm = means.ffill(limit=PULSE_LASTS_STEPS)
    columns = [
        bpm.notna(),
        (bpm - 80) / 20,
        (bpm - middle) / 20,
        (bpm - high) / (high - rest + 5) * 2,
        bpm.diff() / 10,
        (rest - 62) / 20,
        (high - rest - 33) / 20,
    ]
    return [np.clip(np.nan_to_num(column.to_numpy(dtype=float)), -6, 6) for column in columns]
