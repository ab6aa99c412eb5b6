"""When a forecast is worth a warning, how soon it says the low will come, and why."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from predictors.dose_warning import DoseWarning, dose_warnings
from predictors.features.glucose import glucose_at
from predictors.forecasts import Forecasts
from predictors.horizons import KNOTS_MIN, LOW_MG_DL, RISK_EDGES_MIN
from predictors.sizes import UNKNOWN_SIZES, Sizes
from predictors.timeline import Series, Timeline
from simulation.arrays import Floats, Indices, Mask

__all__ = ["DoseWarning", "LowWarning", "Sizes", "low_warnings"]

DEFAULT_SENSITIVITY = "standard"


class Levels(NamedTuple):
    """The risks that are worth an alert."""

    day: float
    night: float

    def at(self, night: Mask | bool) -> Floats:
        return np.where(night, self.night, self.day)


# `evaluate warning-levels` chooses these, and docs/how-it-works/forecast-accuracy.md says what each gives.
WARN_AT_RISK = {"quiet": Levels(0.39, 0.175), "standard": Levels(0.218, 0.098), "early": Levels(0.095, 0.043)}
SENSITIVITIES = tuple(WARN_AT_RISK)

# The risk is judged up to 15 minutes past the next reading: one that is further off can wait for it.
WARN_WITHIN_MIN, SLOW_WARN_WITHIN_MIN = 20.0, 30.0
SLOW_SENSOR_STEP_MIN = 10.5

# The network trusts a fall less in someone who has had no lows. One that is about to reach the limit counts anyway.
STEADY_FALL_LAGS_MIN, STEADY_FALL_REACHES_MIN, STEADY_FALL_RISK = np.array([0.0, 5, 10, 15]), 12.0, 0.25
# Alerts pick out the moments at which the network overshoots. Fitted to the training people's alerts.
SAID_CHANCE, SEEN_CHANCE = (0.0, 0.4, 0.6, 1.0), (0.0, 0.4, 0.5, 0.9)

NOTABLE_EFFECT_MG_DL = 8.0  # in the next hour, for a source to be named as the reason

FALLING = "The trend of the readings points to it."
NEAR_LOW = "Glucose is close to the low limit."
INSULIN = "Insulin is still acting."
ACTIVITY = "Recent activity is adding to the fall."
UNOPPOSED = "There is much more insulin on board than logged food to meet it."


@dataclass(frozen=True)
class LowWarning:
    strength: float  # from the risk alone; 1 or more is worth an alert
    minutes_to_low: int
    reason: str = ""  # a sentence for the alert
    chance: float = 0.0  # of a low within the hour
    dose: DoseWarning | None = None


def low_warnings(
    timeline: Timeline,
    forecasts: Forecasts,
    at_min: Floats,
    until_min: Floats,
    *,
    sensitivity: str = DEFAULT_SENSITIVITY,
    night: Mask | bool = False,
    sizes: Sizes = UNKNOWN_SIZES,
) -> list[LowWarning]:
    """One for each row of `forecasts`, which was made from a reading at `at_min` and the logs up to `until_min`."""
    # Food that was logged but not eaten must not hide a real fall, so glucose alone sets a floor.
    risk = np.maximum(forecasts.low_within_without_fresh_doses, forecasts.low_within_from_glucose_alone)
    within = np.where(forecasts.step_min > SLOW_SENSOR_STEP_MIN, SLOW_WARN_WITHIN_MIN, WARN_WITHIN_MIN)
    soon = risk[np.arange(len(risk)), RISK_EDGES_MIN.searchsorted(within)]
    steady, minutes = _falls_steadily_to_low(timeline.sensor, at_min), _likely_minutes(risk[:, RISK_EDGES_MIN <= 60])
    columns = (
        np.maximum(soon, STEADY_FALL_RISK * steady) / WARN_AT_RISK[sensitivity].at(night),
        np.where(steady, np.minimum(minutes, 5 * round(STEADY_FALL_REACHES_MIN / 5)), minutes),
        _main_reasons(forecasts),
        chance_of_low(forecasts),
    )
    doses = dose_warnings(timeline, forecasts, at_min, until_min, sizes)
    return [LowWarning(*row) for row in zip(*(column.tolist() for column in columns), doses, strict=True)]


def chance_of_low(forecasts: Forecasts) -> Floats:
    """Within the hour, as an alert may state it. It is never above the risk that the forecast itself shows."""
    said = forecasts.low_within_without_fresh_doses[:, RISK_EDGES_MIN.searchsorted(60)]
    return np.interp(said, SAID_CHANCE, SEEN_CHANCE)


def _falls_steadily_to_low(sensor: Series, at_min: Floats) -> Mask:
    """Judged by the slowest part of the fall, so that one stray reading is not enough."""
    lagged, _ = glucose_at(sensor, at_min[:, None] - STEADY_FALL_LAGS_MIN)
    fall_per_min = (np.diff(lagged, axis=1) / np.diff(STEADY_FALL_LAGS_MIN)).min(axis=1)
    return (fall_per_min > 0) & (lagged[:, 0] - fall_per_min * STEADY_FALL_REACHES_MIN < LOW_MG_DL)


def _likely_minutes(risk: Floats) -> Indices:
    """If the low comes by the last horizon, the time by which it has an even chance of having come."""
    edges, risk = np.append(0.0, RISK_EDGES_MIN), np.hstack([np.zeros((len(risk), 1)), risk])
    half, rows = risk[:, -1] / 2, np.arange(len(risk))
    after = np.maximum((risk >= half[:, None]).argmax(axis=1), 1)
    share = (half - risk[rows, after - 1]) / np.maximum(risk[rows, after] - risk[rows, after - 1], 1e-12)
    minutes = edges[after - 1] + share * (edges[after] - edges[after - 1])
    return np.maximum(5 * np.round(minutes / 5), 5).astype(np.intp)


def _main_reasons(forecasts: Forecasts) -> np.ndarray:
    carbs, insulin, activity = forecasts.effects_mg_dl[:, :, KNOTS_MIN.searchsorted(60)].T
    falling = forecasts.mg_dl[:, KNOTS_MIN.searchsorted(15)] < forecasts.now_mg_dl - 2
    by_insulin = -(insulin + carbs)
    return np.select(
        [by_insulin >= np.maximum(-activity, NOTABLE_EFFECT_MG_DL), -activity >= NOTABLE_EFFECT_MG_DL / 2, falling],
        [INSULIN, ACTIVITY, FALLING],
        NEAR_LOW,
    )
