"""Puts every brain's grey levels on one scale, so that the scanner's gain and offset drop out."""

import numpy as np
from scipy import ndimage

from imaging.errors import ImagingError

QUARTILE_STEP = 0.5  # the quartiles land on -0.5, 0 and 0.5
DARK, BRIGHT = -1.5, 1.0  # where the darkest CSF and the white matter of a T1 scan land
LIMIT = 2.5
BACKGROUND = -3.0  # below any brain voxel


def align_levels(volume: np.ndarray, brain: np.ndarray) -> np.ndarray:
    """Linear, between levels taken well inside the brain, so that a looser or tighter mask does not move them."""
    reach = 2 * round(np.count_nonzero(brain) ** (1 / 3) / 11) + 1  # about 2 cm of an adult's brain
    core = brain & (ndimage.uniform_filter(brain.astype(np.float32), reach, mode="constant") > 0.9)
    dark, bright = np.percentile(volume[core if core.sum() > brain.sum() / 10 else brain], [0.5, 90])
    aligned = DARK + (BRIGHT - DARK) * (volume.astype(np.float32) - dark) / max(bright - dark, 1e-30)
    return np.where(brain, aligned.clip(-LIMIT, LIMIT), BACKGROUND).astype(np.float32)


def align_histogram(volume: np.ndarray, brain: np.ndarray) -> np.ndarray:
    """Gives every brain the same three quartiles (Dénes-Fazakas 2025, 4.3.4). Models of format 1 learnt from this."""
    lower, median, upper = check_grey_levels(volume[brain])
    centred = volume.astype(np.float32) - np.float32(median)
    aligned = QUARTILE_STEP * centred / np.where(centred < 0, median - lower, upper - median)
    return np.where(brain, aligned.clip(-LIMIT, LIMIT), BACKGROUND).astype(np.float32)


def check_grey_levels(levels: np.ndarray) -> np.ndarray:
    """Gives their quartiles, unless those coincide."""
    lower, median, upper = quartiles = np.percentile(levels, [25, 50, 75])
    if not lower < median < upper:
        raise ImagingError("the brain has too few grey levels: is this a mask or a label volume?")
    return quartiles
