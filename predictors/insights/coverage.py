"""The stretch of time that each sensor reading stands for.

Statistics weigh readings by it, so a one-minute sensor or a second source counts for no more than its time.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from predictors.timeline import Series
from simulation.arrays import Floats

Moment = Annotated[float, "minutes since 1970, UTC"]

LONGEST_STEP_MIN = 21.0  # a 15-minute sensor that runs late; anything longer is a gap
USUAL_STEP_MIN = 5.0


@dataclass(frozen=True)
class Coverage:
    time_min: Floats
    mg_dl: Floats
    from_min: Floats
    to_min: Floats

    @property
    def minutes(self) -> Floats:
        return self.to_min - self.from_min


def coverage_of(sensor: Series) -> Coverage:
    """A reading reaches halfway to each neighbour. Towards a gap, it reaches as far as on its other side."""
    times = sensor.time_min
    steps = np.diff(times, prepend=-np.inf, append=np.inf) if len(times) else np.zeros(1)
    before, after = steps[:-1], steps[1:]
    shorter = np.minimum(before, after)
    own_step = np.where(shorter > LONGEST_STEP_MIN, USUAL_STEP_MIN, np.maximum(shorter, 1.0))
    back, on = (np.where(step > LONGEST_STEP_MIN, own_step, step) / 2 for step in (before, after))
    return Coverage(times, sensor.value, times - back, times + on)


def glucose_at(sensor: Series, at_min: Floats) -> Floats:
    """On the line between the readings on either side, or NaN in a gap."""
    if not len(sensor):
        return np.full(at_min.shape, np.nan)
    times = np.concatenate([[-np.inf], sensor.time_min, [np.inf]])
    after = times.searchsorted(at_min)
    nearest = np.minimum(times[after] - at_min, at_min - times[after - 1])
    seen = (times[after] - times[after - 1] <= LONGEST_STEP_MIN) | (nearest <= USUAL_STEP_MIN / 2)
    return np.where(seen, np.interp(at_min, sensor.time_min, sensor.value), np.nan)
