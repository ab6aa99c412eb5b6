"""Simulates other kinds of scan from a labelled T1 brain, by giving its tissues other grey levels."""

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor

from ml_training.mri.chance import between, happens, one_of

CSF, GREY, WHITE = 0, 1, 2  # on the tissue scale


def tissue_scale(t1: np.ndarray, labels: np.ndarray) -> Tensor:
    """Two channels: the scan, without its shading, on a scale through CSF, grey and white; and the brain's mask."""
    brain, t1 = labels > 0, t1.astype(np.float32)
    expected = np.array([0, *(np.median(t1[labels == label]) for label in (1, 2, 3))], np.float32)
    found, even = (ndimage.uniform_filter(each, 15).clip(min=1e-3) for each in (t1 * brain, expected[labels]))
    csf, grey, white = expected[1:]
    scale = np.interp(t1 * even / found, [0, csf, grey, white, 2 * white - grey], [-1, CSF, GREY, WHITE, 3])
    return torch.from_numpy(np.stack([scale * brain, brain], dtype=np.float16))


def random_slice(brain: Tensor) -> Tensor:
    """Through a `tissue_scale`: upright, in any of the three planes, and one to three voxels thick."""
    while True:
        axis = one_of((1, 2, 3, 3))
        at = int(between(0.1, 0.85) * brain.shape[axis])
        cut = brain.narrow(axis, at, one_of((1, 1, 2, 3))).float().mean(dim=axis).rot90(1, (1, 2))
        if cut[1].mean() > 0.12:
            return cut


def with_contrast(scale: Tensor, kind: str) -> Tensor:
    """Grey levels for one of `imaging.contrast.KINDS` of brain scan, where the brighter solid tissue is about 1."""
    if kind == "t1":
        csf, white = between(0.03, 0.5), 1.0
        grey = csf + (white - csf) * between(0.42, 0.82)
    elif kind == "t2":
        csf, grey, white = between(1.4, 3) if happens(0.75) else between(1, 1.3), 1.0, between(0.58, 0.88)
    else:
        csf, grey, white = between(0.05, 0.75), 1.0, between(0.62, 0.9)
    levels = [max(csf - 0.3 * (grey - csf), 0), csf, grey, white, white + between(0.2, 1) * (white - grey)]
    return torch.from_numpy(np.interp(scale.numpy(), [-1, CSF, GREY, WHITE, 3], levels)).float()
