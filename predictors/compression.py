"""Whether a night's dip, once it is over, has the shape that lying on a sensor gives. A rule of thumb, for a label."""

import numpy as np

from predictors.timeline import Series

BEFORE_MIN = 20.0  # how much of what came before the dip is needed
SUDDEN_MG_DL, SUDDEN_WITHIN_MIN = 30.0, 6.0
LONGEST_DIP_MIN = 30.0
SAME_LEVEL_MG_DL = 20.0


def looks_like_compression(sensor: Series, low_mg_dl: float) -> bool:
    """A sudden drop, a short stay, and a return to the level before."""
    low = np.flatnonzero(sensor.value < low_mg_dl)
    if len(low) == 0 or low[-1] == len(sensor) - 1:
        return False
    start_min = sensor.time_min[low[0]]
    before = sensor.value[: low[0]][sensor.time_min[: low[0]] >= start_min - SUDDEN_WITHIN_MIN]
    return bool(
        len(before)
        and before[0] - sensor.value[low[0]] >= SUDDEN_MG_DL
        and sensor.time_min[low[-1] + 1] - start_min <= LONGEST_DIP_MIN
        and abs(sensor.value[-1] - before[0]) <= SAME_LEVEL_MG_DL
    )
