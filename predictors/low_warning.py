"""When a forecast is worth a warning, and how soon it says the low will come."""

from dataclasses import dataclass

import numpy as np

from predictors.forecasts import Forecasts
from predictors.horizons import RISK_EDGES_MIN
from simulation.arrays import Floats

WARN_WITHIN_MIN = 45.0
SENSITIVITIES = ("quiet", "standard", "early")
DEFAULT_SENSITIVITY = "standard"
WARN_AT_RISK = {"quiet": 0.4, "standard": 0.28, "early": 0.16}
FADED_WARNING = 0.5  # a warning has passed when it is down to this share of what raised it
WARNING_PAUSE_MIN = 30.0  # between one predicted low and the next


@dataclass(frozen=True)
class LowWarning:
    strength: float  # 1 or more is worth an alert
    minutes_to_low: int
    reason: str = ""  # a sentence for the alert


def low_warnings(forecasts: Forecasts, sensitivity: str = DEFAULT_SENSITIVITY) -> list[LowWarning]:
    # Food that was logged but not eaten must not hide a real fall, so glucose alone sets a floor.
    risk = np.maximum(forecasts.low_within, forecasts.low_within_from_glucose_alone)
    strength = risk[:, RISK_EDGES_MIN.searchsorted(WARN_WITHIN_MIN)] / WARN_AT_RISK[sensitivity]
    minutes = _likely_minutes(risk[:, RISK_EDGES_MIN <= 60])
    return [LowWarning(*pair) for pair in zip(strength.tolist(), minutes, strict=True)]


def _likely_minutes(risk: Floats) -> list[int]:
    """If the low comes by the last horizon, the time by which it has an even chance of having come."""
    edges, risk = np.append(0.0, RISK_EDGES_MIN), np.pad(risk, ((0, 0), (1, 0)))
    half, rows = risk[:, -1] / 2, np.arange(len(risk))
    after = np.maximum((risk >= half[:, None]).argmax(axis=1), 1)
    share = (half - risk[rows, after - 1]) / np.maximum(risk[rows, after] - risk[rows, after - 1], 1e-12)
    minutes = edges[after - 1] + share * (edges[after] - edges[after - 1])
    return np.maximum(5 * np.round(minutes / 5), 5).astype(int).tolist()
