"""Quartile histogram alignment (Dénes-Fazakas 2025, 4.3.4): every brain gets the same three quartiles."""

import numpy as np

from imaging.errors import ImagingError

QUARTILE_STEP = 0.5  # the quartiles land on -0.5, 0 and 0.5
LIMIT = 2.5
BACKGROUND = -3.0  # below any brain voxel


def align_histogram(volume: np.ndarray, brain: np.ndarray) -> np.ndarray:
    """Linear on either side of the median, so the scanner's gain and offset drop out."""
    lower, median, upper = np.percentile(volume[brain], [25, 50, 75])
    if not lower < median < upper:
        raise ImagingError("the brain has too few grey levels: is this a mask or a label volume?")
    centred = volume.astype(np.float32) - np.float32(median)
    aligned = QUARTILE_STEP * centred / np.where(centred < 0, median - lower, upper - median)
    return np.where(brain, aligned.clip(-LIMIT, LIMIT), BACKGROUND).astype(np.float32)
