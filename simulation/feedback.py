"""Series that carry on part of their own past."""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from simulation.arrays import Floats


def fed_back(inflow: Floats, *shares: float) -> Floats:
    """Along the first axis, each value is its inflow plus these shares of the values one, two... steps before.

    That is SciPy's `lfilter`, whose import would add a second to the start of every process.
    """
    if not inflow.size:
        return np.zeros(inflow.shape)
    bands = np.empty((1 + len(shares), len(inflow)), order="F")
    for band, value in zip(bands, (1.0, *(-share for share in shares)), strict=True):
        band.fill(value)
    return dtbtrs(bands, inflow.reshape(len(inflow), -1), uplo="L", diag="U")[0].reshape(inflow.shape)
