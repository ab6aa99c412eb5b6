import numpy as np
import pytest
from scipy.signal import lfilter

from simulation.feedback import fed_back


@pytest.mark.parametrize("shape", [(1,), (500,), (1, 3), (200, 3), (50, 2, 3)])
@pytest.mark.parametrize("shares", [(0.0,), (0.97,), (1.26, -0.4)])
def test_it_is_scipys_filter(shape, shares):
    inflow = np.random.default_rng(0).normal(size=shape)
    given = inflow.copy()
    assert fed_back(given, *shares) == pytest.approx(lfilter([1.0], [1.0, *np.negative(shares)], inflow, axis=0))
    assert np.array_equal(given, inflow)


def test_nothing_gives_nothing():
    assert fed_back(np.zeros((0, 2)), 0.5).shape == (0, 2)
