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
    bands = np.tile([1.0, *(-share for share in shares)], (len(inflow), 1)).T
    return dtbtrs(bands, inflow.reshape(len(inflow), -1), uplo="L", diag="U")[0].reshape(inflow.shape)
