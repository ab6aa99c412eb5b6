"""Rises in glucose that may be a meal: what the network sees of one, and when it must not be asked.

Insulin is never read here. A bolus would give the meal away, and a forgotten meal has none.
"""

import numpy as np

from predictors.detectors.body_signals import held
from predictors.horizons import LOW_MG_DL
from predictors.timeline import Series, Timeline
from simulation.arrays import Floats, Mask
from simulation.units import MINUTES_PER_DAY

LEAST_RISE_MG_DL, RISE_WITHIN_MIN = 10.0, (15.0, 30.0)
REBOUND_MIN = 90.0
STEEP_MG_DL, STEEP_WITHIN_MIN = 90.0, 60
CLEAR_OF_LOWS_MG_DL, CLEAR_OF_LOWS_MIN = 80.0, 180.0  # people treat a low before it comes, too
QUIET_AFTER_FLAG_MIN = 60.0
HISTORY_MIN = MINUTES_PER_DAY
LAGS_MIN = np.array([5.0, 10, 15, 20, 25, 30, 40, 50, 60, 75, 90, 120, 150, 180, 240])
LONGEST_BRIDGED_MIN = 25.0


def is_candidate(sensor: Series, readings: np.ndarray) -> Mask:
    """Whether each of these readings ends a rise, other than one out of a low: that is its treatment, not a meal."""
    at_min, mg_dl = sensor.time_min[readings], sensor.value[readings]
    earlier = np.fmin(*(held(sensor, at_min - minutes + 1) for minutes in RISE_WITHIN_MIN))
    lows_min = sensor.time_min[sensor.value < LOW_MG_DL]
    follows_low = lows_min.searchsorted(at_min, "right") > lows_min.searchsorted(at_min - REBOUND_MIN)
    return (mg_dl - earlier >= LEAST_RISE_MG_DL) & ~follows_low


def is_steep(sensor: Series, at_min: Floats) -> Mask:
    """Rises that are always asked about. The network learned from logs, in which a forgotten meal counts as none."""
    past = held(sensor, at_min[:, None] - np.arange(0.0, CLEAR_OF_LOWS_MIN, 5))
    rise = past[:, 0] - np.fmin.reduce(past[:, : STEEP_WITHIN_MIN // 5 + 1], axis=1)
    return (rise >= STEEP_MG_DL) & (np.fmin.reduce(past, axis=1) >= CLEAR_OF_LOWS_MG_DL)


def features(timeline: Timeline, readings: np.ndarray) -> Floats:
    """The curve's shape, as it is and against the person's own swings of the last day, and the time of day."""
    sensor = timeline.sensor
    at_min, mg_dl = sensor.time_min[readings], sensor.value[readings]
    past, is_known = _between_readings(sensor, at_min[:, None] - LAGS_MIN)
    curve = np.column_stack([mg_dl, past])
    slopes, rises = -np.diff(curve) / np.diff(LAGS_MIN, prepend=0), mg_dl[:, None] - past

    day, day_known = _between_readings(sensor, at_min[:, None] - np.arange(0, HISTORY_MIN - 30, 15.0))
    # Two hours of a typical person stand in at first.
    mean = ((day * day_known).sum(1) + 8 * 145) / (day_known.sum(1) + 8)
    spread = np.sqrt((((day - mean[:, None]) * day_known) ** 2).sum(1) + 8 * 45**2) / np.sqrt(day_known.sum(1) + 8)
    pairs = day_known[:, 2:] & day_known[:, :-2]
    swing = np.sqrt((((day[:, 2:] - day[:, :-2]) * pairs) ** 2).sum(1) + 8 * 22**2) / np.sqrt(pairs.sum(1) + 8)
    lowest = np.minimum.accumulate(curve, axis=1)[:, [6, 9, 12]]
    angle = 2 * np.pi * timeline.wall_clock_min(at_min)[:, None] / MINUTES_PER_DAY * np.arange(1, 5)
    columns = [
        slopes * 22 / swing[:, None],
        rises / swing[:, None] / np.sqrt(LAGS_MIN / 30) / 2,
        (lowest - mean[:, None]) / spread[:, None],
        np.log(lowest / 110) * 2,
        np.log(np.column_stack([mg_dl / 150, mean / 145, spread / 45, swing / 22])) * 2,
        np.sin(angle),
        np.cos(angle),
        1 - is_known.mean(1),
        at_min - sensor.time_min[np.maximum(readings - 1, 0)] > 8,
    ]
    return np.clip(np.column_stack(columns), -6, 6).astype(np.float32)


def flags(at_min: Floats, is_likely: Mask) -> list[int]:
    """The moments at which to ask: a likely one, and then none for an hour."""
    chosen: list[int] = []
    for index in np.flatnonzero(is_likely).tolist():
        if not chosen or at_min[index] - at_min[chosen[-1]] > QUIET_AFTER_FLAG_MIN:
            chosen.append(index)
    return chosen


def _between_readings(sensor: Series, time_min: Floats) -> tuple[Floats, Mask]:
    """Glucose at times up to a reading, which uses nothing after that reading, and whether each is near one."""
    after = np.minimum(sensor.time_min.searchsorted(time_min), len(sensor) - 1)
    gap = sensor.time_min[after] - sensor.time_min[np.maximum(after - 1, 0)]
    return np.interp(time_min, sensor.time_min, sensor.value), (after > 0) & (gap <= LONGEST_BRIDGED_MIN)
