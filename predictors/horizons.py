"""How far ahead the forecast looks."""

import numpy as np

from simulation.arrays import Floats

LOW_MG_DL = 70.0  # what the network's probabilities mean by a low

# The network gives glucose at the knots; the points between them lie on straight lines.
KNOTS_MIN = np.array([5.0, 10, 15, 20, 30, 45, 60, 75, 90, 120, 150, 180])
SPREAD_MG_DL = 2.2 * KNOTS_MIN**0.62  # about how far glucose moves by each knot
POINTS_MIN = np.arange(5.0, 181, 5)

# It gives the chance of a first low in each stretch that ends at one of these.
RISK_EDGES_MIN = np.array([10.0, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 480])
REPORTED_RISKS_MIN = (15, 30, 60, 120, 240)
NIGHT_MIN = 480


def between_knots(at_knots: Floats, ahead_min: Floats) -> Floats:
    """Values at other horizons, from values whose last axis is the knots."""
    after = np.clip(KNOTS_MIN.searchsorted(ahead_min), 1, len(KNOTS_MIN) - 1)
    share = (ahead_min - KNOTS_MIN[after - 1]) / (KNOTS_MIN[after] - KNOTS_MIN[after - 1])
    return at_knots[..., after - 1] * (1 - share) + at_knots[..., after] * share
