"""How large the unexplained changes of glucose are, when, and how they run together.

Each source is a size that varies over time and a memory. A miscounted meal is then no evidence about the traits
beyond what a miscount could hide, and it need not be estimated meal by meal.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import minimize

from simulation.arrays import Floats, Mask

BLOCK_MIN, LONGEST_MEMORY_MIN = 15, 480
BANDS = LONGEST_MEMORY_MIN // BLOCK_MIN + 1
TAIL_DEGREES = 10.0  # of Student's t, which gives a large surprise less say
VARIANCE_SPREAD = 1.5  # between people, as the SD of a log
UNREAD_VARIANCE = 1e8


@dataclass(frozen=True)
class Source:
    bands: Floats  # of its covariance between blocks, as LAPACK stores a lower band
    usual_variance: float
    least_variance: float = 0.0  # added to what is fitted, for faults of the model's own shape


def lasting(size: Floats, memory_min: float) -> Floats:
    """Wendland's kernel, which is a valid covariance and is exactly zero beyond the memory."""
    apart = np.minimum(BLOCK_MIN * np.arange(BANDS) / memory_min, 1.0)
    later = sliding_window_view(np.append(size, np.zeros(BANDS - 1)), len(size))
    return ((1 - apart) ** 3 * (3 * apart + 1))[:, None] * size * later


def of_each_reading(blocks: int) -> Floats:
    """A reading's own error ends one block and begins the next."""
    bands = np.zeros((BANDS, blocks))
    bands[0], bands[1] = 2.0, -1.0
    return bands


def softened(surprises: Floats) -> Floats:
    """Their squares add up to twice the negative log likelihood under Student's t."""
    return np.sign(surprises) * np.sqrt((TAIL_DEGREES + 1) * np.log1p(surprises**2 / TAIL_DEGREES))


class Noise:
    def __init__(self, sources: Sequence[Source], is_read: Mask) -> None:
        self._bands, self._is_read = np.array([source.bands for source in sources]), is_read
        self._usual = np.log([source.usual_variance for source in sources])
        self._least = np.array([source.least_variance for source in sources])
        self._logs = self._usual
        self._factor = self._factored(np.exp(self._logs) + self._least)

    def surprises(self, changes: Floats) -> Floats:
        """Each block's change beyond what the blocks before it foretold, in SDs."""
        return softened(self._whitened(self._factor, changes))

    def learn_from(self, changes: Floats) -> None:
        def cost(logs: Floats) -> float:
            factor = self._factored(np.exp(logs))
            misses = np.append(softened(self._whitened(factor, changes)), (logs - self._usual) / VARIANCE_SPREAD)
            return misses @ misses / 2 + np.log(factor[0, self._is_read]).sum()

        bounds = [(usual - 6, usual + 6) for usual in self._usual]
        self._logs = minimize(cost, self._logs, method="L-BFGS-B", bounds=bounds, options={"maxiter": 8}).x
        self._factor = self._factored(np.exp(self._logs) + self._least)

    def _factored(self, variances: Floats) -> Floats:
        bands = np.tensordot(variances, self._bands, 1)
        bands[0] += UNREAD_VARIANCE * ~self._is_read
        return cholesky_banded(bands, lower=True, check_finite=False)

    def _whitened(self, factor: Floats, changes: Floats) -> Floats:
        return dtbtrs(factor, np.where(self._is_read, changes, 0.0)[:, None], uplo="L")[0][self._is_read, 0]
