"""What a detector reports, and how single moments join into one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulation.arrays import Floats, Mask


@dataclass(frozen=True)
class Finding:
    start_min: float
    end_min: float
    confidence: float
    carbs_g: float | None = None

    def overlaps(self, start_min: float, end_min: float) -> bool:
        return self.start_min <= end_min and start_min <= self.end_min


def runs(time_min: Floats, chosen: Mask, *, longest_gap_min: float) -> list[NDArray[np.intp]]:
    """The indices of the chosen moments, split wherever two lie further apart than the gap."""
    indices = np.flatnonzero(chosen)
    return np.split(indices, np.flatnonzero(np.diff(time_min[indices]) > longest_gap_min) + 1) if len(indices) else []
