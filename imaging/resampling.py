from collections.abc import Sequence

import numpy as np
from scipy.interpolate import make_interp_spline


def resample(volume: np.ndarray, shape: Sequence[int], *, cubic: bool = False) -> np.ndarray:
    """The same box on another grid: averaged along the axes that shrink, interpolated along those that grow.

    Cubic interpolation keeps thin layers that linear would wash out, but it overshoots at edges.
    """
    volume = np.ascontiguousarray(volume, np.float32)
    for axis in np.argsort(np.divide(shape, volume.shape), kind="stable"):
        old, new = volume.shape[axis], shape[axis]
        if new != old:
            weights = _averaging(old, new) if new < old else _interpolating(old, new, 3 if cubic else 1)
            # Weights too small to matter would make subnormal products, which are very slow.
            weights = np.where(abs(weights) < 1e-6, 0, weights).astype(np.float32)
            volume = np.moveaxis(np.tensordot(weights, volume, (1, axis)), 0, axis)
    return volume


def _averaging(old: int, new: int) -> np.ndarray:
    """The share of each new voxel that each old one fills."""
    edges, starts = np.linspace(0, old, new + 1)[:, None], np.arange(old)
    return (np.minimum(edges[1:], starts + 1) - np.maximum(edges[:-1], starts)).clip(min=0) * new / old


def _interpolating(old: int, new: int, degree: int) -> np.ndarray:
    centres = ((np.arange(new) + 0.5) * old / new - 0.5).clip(0, old - 1)
    return make_interp_spline(np.arange(old), np.eye(old), k=min(degree, old - 1))(centres)
