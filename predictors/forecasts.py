"""What a forecast says, apart from how it was made."""

from dataclasses import dataclass

import numpy as np

from predictors.horizons import KNOTS_MIN, RISK_EDGES_MIN
from simulation.arrays import Floats


@dataclass(frozen=True)
class Forecasts:
    """One row for each reading that was forecast from."""

    now_mg_dl: Floats
    mg_dl: Floats  # at each of the KNOTS_MIN
    lower_mg_dl: Floats
    upper_mg_dl: Floats
    low_within: Floats  # the chance of a low by each of the RISK_EDGES_MIN
    low_within_from_glucose_alone: Floats
    effects_mg_dl: Floats  # row, source (carbs, insulin, activity), knot
    on_board: Floats  # grams of carbohydrate, units of mealtime insulin

    def course(self, ahead_min: Floats) -> tuple[Floats, Floats, Floats]:
        """The forecast and the band's two edges at any horizons up to the last knot."""
        weights = np.array([np.interp(ahead_min, KNOTS_MIN, knot) for knot in np.eye(len(KNOTS_MIN))])
        return self.mg_dl @ weights, self.lower_mg_dl @ weights, self.upper_mg_dl @ weights

    def low_risk(self, within_min: float) -> Floats:
        return self.low_within[:, RISK_EDGES_MIN.tolist().index(within_min)]
