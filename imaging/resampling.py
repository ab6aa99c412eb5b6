from collections.abc import Sequence

import numpy as np


def resample(volume: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """The same box on another grid: averaged along the axes that shrink, interpolated along those that grow."""
    volume = np.ascontiguousarray(volume, np.float32)
    for axis in np.argsort(np.divide(shape, volume.shape), kind="stable"):
        if shape[axis] != volume.shape[axis]:
            volume = np.moveaxis(np.tensordot(_weights(volume.shape[axis], shape[axis]), volume, (1, axis)), 0, axis)
    return volume


def _weights(old: int, new: int) -> np.ndarray:
    """How far each old voxel overlaps a window on each new one. A window one voxel wide interpolates linearly."""
    centres, reach = (np.arange(new)[:, None] + 0.5) * old / new, max(old / new, 1) / 2
    edges = np.arange(old)
    overlap = (np.minimum(centres + reach, edges + 1) - np.maximum(centres - reach, edges)).clip(min=0)
    return (overlap / overlap.sum(axis=1, keepdims=True)).astype(np.float32)
