"""Learning the person: a correction to the population's forecast, fitted to its errors on them.

It keeps the network's guarantees. Its free part sees none of the last day's logs, and it can only
rescale the effects of carbohydrate and insulin within limits that keep their signs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from safetensors.numpy import load, save
from scipy.linalg import solve

from predictors.forecasts import Forecasts
from predictors.horizons import SPREAD_MG_DL
from simulation.arrays import Floats, Mask
from simulation.units import MINUTES_PER_DAY as DAY

PERIOD_MIN = 3 * DAY  # an adaptation is chosen afresh for each period
LEAD_MIN = 12 * 60  # from data that ends this long before it, so that no dose still acting can sway it
OUTCOME_KNOWN_AFTER_MIN = 240.0  # the last knot, and the longest gap that is bridged after it
EXTRA_EFFECT_LIMITS = np.array([[-0.25], [0.0]]), np.array([[1.0], [1.0]])  # carbs, insulin
DROP_IF_WORSE_BY = 1.05  # than the population's own squared error

# How hard each fit is pulled towards no correction, in rows of evidence.
SENSOR_PULL = 1200.0
EFFECT_PULL = 30.0
FINGERSTICK_PULL = 6.0


@dataclass(frozen=True)
class Adaptation:
    weights: Floats  # situation, knot
    extra_effect: Floats  # source (carbs, insulin), knot: a share to add to that effect

    def correction_mg_dl(self, situation: Floats, effects_mg_dl: Floats) -> Floats:
        return situation @ self.weights + (effects_mg_dl[:, :2] * self.extra_effect).sum(axis=1)

    def to_bytes(self) -> bytes:
        return save({name: np.ascontiguousarray(array) for name, array in vars(self).items()})

    @classmethod
    def from_bytes(cls, content: bytes) -> "Adaptation":
        return cls(**load(content))


@dataclass(frozen=True)
class Evidence:
    """Past population forecasts, in time order, and how wrong each was."""

    time_min: Floats
    situation: Floats
    effects_mg_dl: Floats
    error_mg_dl: Floats  # what came, less the forecast, at each knot; NaN where nothing was measured

    def where(self, chosen: Mask | slice) -> "Evidence":
        return Evidence(**{name: column[chosen] for name, column in vars(self).items()})

    def squared_error(self, adaptation: Adaptation | None) -> float:
        correction = adaptation.correction_mg_dl(self.situation, self.effects_mg_dl) if adaptation else 0.0
        return float(np.nanmean(((self.error_mg_dl - correction) / SPREAD_MG_DL) ** 2))


@dataclass(frozen=True)
class Method:
    """How to learn from one kind of reading."""

    fit: Callable[[Evidence], Adaptation]
    looks_back_min: float
    trial_min: float  # the most recent stretch, which is not fitted to and decides
    least_to_fit: int
    least_to_try: int


def period_of(time_min: float) -> int:
    return int(time_min // PERIOD_MIN)


def evidence_ends_min(period: int) -> float:
    return period * PERIOD_MIN - LEAD_MIN


def adapted(forecasts: Forecasts, adaptation: Adaptation | None) -> Forecasts:
    """The risks stay the population's: a few weeks hold too few lows to improve on them."""
    if adaptation is None:
        return forecasts
    effects = forecasts.effects_mg_dl.copy()
    effects[:, :2] *= 1 + adaptation.extra_effect
    correction = adaptation.correction_mg_dl(forecasts.situation, forecasts.effects_mg_dl)
    return replace(forecasts, mg_dl=forecasts.mg_dl + correction, effects_mg_dl=effects)


def choose(method: Method, evidence: Evidence, period: int, current: Adaptation | None) -> Adaptation | None:
    """What to use in the period: a new fit only if it beats the current one on the most recent days."""
    end = evidence_ends_min(period) - OUTCOME_KNOWN_AFTER_MIN
    edges = [end - method.looks_back_min, end - method.trial_min - OUTCOME_KNOWN_AFTER_MIN, end - method.trial_min, end]
    first, fitted_until, trial_from, last = evidence.time_min.searchsorted(edges)
    if fitted_until - first < method.least_to_fit or last - trial_from < method.least_to_try:
        return current
    trial = evidence.where(slice(trial_from, last))
    best = min([current, method.fit(evidence.where(slice(first, fitted_until)))], key=trial.squared_error)
    return None if trial.squared_error(best) > DROP_IF_WORSE_BY * trial.squared_error(None) else best


def _fit_each_knot(evidence: Evidence) -> Adaptation:
    """Ridge regression, for a sensor, which has measured every knot."""
    situation, effects = evidence.situation, evidence.effects_mg_dl[:, :2]
    gram = situation.T @ situation + SENSOR_PULL * np.eye(situation.shape[1])

    def weights_for(error: Floats) -> Floats:
        return solve(gram, situation.T @ error, assume_a="pos")

    left = (evidence.error_mg_dl - situation @ weights_for(evidence.error_mg_dl)) / SPREAD_MG_DL
    sizes = effects / SPREAD_MG_DL
    normal = np.einsum("nak,nbk->kab", sizes, sizes) + EFFECT_PULL * np.eye(2)
    extra = np.linalg.solve(normal, np.einsum("nak,nk->ka", sizes, left)[..., None])[..., 0].T
    extra = np.clip(extra, *EXTRA_EFFECT_LIMITS)
    return Adaptation(weights_for(evidence.error_mg_dl - (effects * extra).sum(axis=1)), extra)


def _fit_across_knots(evidence: Evidence) -> Adaptation:
    """For fingersticks, which are few: one offset, one slope on the starting value, and the two effects."""
    rows, knots = np.nonzero(~np.isnan(evidence.error_mg_dl))
    spread = SPREAD_MG_DL[knots]
    level, sizes = evidence.situation[rows, :2], evidence.effects_mg_dl[rows, :2, knots] / spread[:, None]
    error = evidence.error_mg_dl[rows, knots] / spread

    def ridge(inputs: Floats, target: Floats) -> Floats:
        return solve(inputs.T @ inputs + FINGERSTICK_PULL * np.eye(inputs.shape[1]), inputs.T @ target)

    extra = np.clip(ridge(np.hstack([sizes, level]), error)[:2, None], *EXTRA_EFFECT_LIMITS)
    weights = np.zeros((evidence.situation.shape[1], len(SPREAD_MG_DL)))
    weights[:2] = np.outer(ridge(level, error - sizes @ extra[:, 0]), SPREAD_MG_DL)
    return Adaptation(weights, np.tile(extra, len(SPREAD_MG_DL)))


FROM_SENSOR = Method(_fit_each_knot, 60 * DAY, trial_min=3 * DAY, least_to_fit=200, least_to_try=100)
FROM_FINGERSTICKS = Method(_fit_across_knots, 120 * DAY, trial_min=10 * DAY, least_to_fit=12, least_to_try=5)
