"""What really followed each reading. For training and scoring only: this looks into the future."""

import numpy as np

from predictors.horizons import LOW_MG_DL, RISK_EDGES_MIN
from predictors.timeline import Series
from simulation.arrays import Floats

NEAR_MIN = 2.5
LONGEST_UNSEEN_MIN = 32.0  # a longer gap could hide a low


def glucose_after(sensor: Series, at_min: Floats, ahead_min: Floats) -> Floats:
    """The real reading nearest to each time plus each horizon, or NaN where none is near."""
    times, wanted = sensor.time_min, at_min[:, None] + ahead_min
    after = np.minimum(times.searchsorted(wanted), len(times) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(np.abs(times[before] - wanted) <= np.abs(times[after] - wanted), before, after)
    return np.where(np.abs(times[nearest] - wanted) <= NEAR_MIN, sensor.value[nearest], np.nan)


def minutes_to_low(sensor: Series, at_min: Floats) -> tuple[Floats, Floats]:
    """How long until the next low reading, and for how long the sensor ran on without a gap."""
    times = sensor.time_min
    lows = np.append(times[sensor.value < LOW_MG_DL], np.inf)
    last_before_gap = times[np.diff(times, append=np.inf) > LONGEST_UNSEEN_MIN]
    seen_until = last_before_gap[np.minimum(last_before_gap.searchsorted(at_min), len(last_before_gap) - 1)]
    return lows[lows.searchsorted(at_min, "right")] - at_min, seen_until - at_min


def first_low_by_stretch(sensor: Series, at_min: Floats) -> Floats:
    """1 for the stretch with the next low, 0 for those before it, NaN for later or unseen ones."""
    until_low, seen_for = (each[:, None] for each in minutes_to_low(sensor, at_min))
    ends = RISK_EDGES_MIN + 0.5  # sensors' clocks wander by seconds
    starts = np.append(0.0, ends[:-1])
    first_low = (starts < until_low) & (until_low <= ends) & (until_low <= seen_for)
    clear = (ends < until_low) & (seen_for >= RISK_EDGES_MIN)
    return np.where(first_low, 1.0, np.where(clear, 0.0, np.nan))
