"""How fast glucose is moving now."""

import numpy as np

from predictors.timeline import Series

OVER_MIN, LEAST_SPAN_MIN = 17.0, 4.0
# The arrows that sensors show, by mg/dL a minute.
ARROW_EDGES = (-3.0, -2.0, -1.0, 1.0, 2.0, 3.0)
TRENDS = ("falling_fast", "falling", "falling_slowly", "steady", "rising_slowly", "rising", "rising_fast")


def change_per_min(sensor: Series) -> float | None:
    """The slope of the last quarter-hour, which a second source a few seconds off cannot flatten."""
    recent = sensor.between(sensor.time_min[-1] - OVER_MIN, np.inf) if len(sensor) else sensor
    if not len(recent) or np.ptp(recent.time_min) < LEAST_SPAN_MIN:
        return None
    return float(np.polyfit(recent.time_min - recent.time_min[-1], recent.value, 1)[0])


def trend_of(mg_dl_per_min: float) -> str:
    return TRENDS[int(np.searchsorted(ARROW_EDGES, mg_dl_per_min))]
