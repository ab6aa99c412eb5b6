"""The body that is most likely, given a person's anchors, the population, and the readings of a history."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import mul

import numpy as np
from scipy.optimize import least_squares

from predictors.glucose_model.anchors import Anchors, fall_per_unit, grams_per_unit
from predictors.glucose_model.body import LEAST, MOST, Body, Traits, as_logs, from_logs
from predictors.glucose_model.disturbances import blocks, noise_of
from predictors.glucose_model.history import History, unexplained
from predictors.glucose_model.unlogged import SHARE_SPREADS, USUAL_SHARES, hints_of
from simulation.arrays import Floats

# How far people differ, as the SD of each trait's log.
SPREAD = Traits(
    sensitivity=0.6,
    resting_mg_dl=0.3,
    volume_l_per_kg=0.35,
    secretion_pmol_l=1.0,
    uptake_per_min=0.3,
    half_saturation_mg_dl=1.5,
    insulin_lag_min=0.5,
    meal_lag_min=0.5,
    quick_share=0.8,
    slow_share=0.6,
)
ANCHORED_SENSITIVITY_SPREAD = 3.0  # an anchor takes the population's place
RHYTHM_SPREAD_MG_DL = 0.15
ANCHOR_TAIL_DEGREES = 4.0  # of Student's t
ROUNDS = 3  # of the traits, with the noise learnt again between them
TRAITS = len(vars(SPREAD))


@dataclass(frozen=True)
class Doubt:
    """How far off the effects may be, as the SD of a log."""

    of_dose: float
    of_ratio: float  # of a dose's effect to a meal's


@dataclass(frozen=True)
class Estimate:
    body: Body
    doubt: Doubt


def anchored(body: Body, anchors: Anchors) -> Estimate:
    """With no readings."""
    prior = _prior(body, anchors)
    logs, slopes = _solved(lambda logs: prior(replace(body, traits=from_logs(logs))), as_logs(body.traits))
    return _estimate(replace(body, traits=from_logs(logs)), slopes)


def estimated(body: Body, anchors: Anchors, history: History) -> Estimate:
    """Also fits the rhythm of the day, and how much of the food that the diary hints at was eaten."""
    prior, mg_dl, start = _prior(body, anchors), history.bridged_mg_dl(), anchored(body, anchors).body
    hints = hints_of(history, anchors.g_per_unit.value if anchors.g_per_unit else None)
    is_read = np.isfinite(blocks(np.diff(mg_dl)))
    noise = noise_of(start, history, hints, is_read)
    mg_dl = np.nan_to_num(mg_dl, nan=body.traits.resting_mg_dl)  # the noise leaves those blocks out
    usual = np.append(USUAL_SHARES, body.rhythm_mg_dl)
    spreads = np.append(SHARE_SPREADS, np.full(len(body.rhythm_mg_dl), RHYTHM_SPREAD_MG_DL))

    def body_of(values: Floats) -> Body:
        rhythm = tuple(values[TRAITS + len(USUAL_SHARES) :].tolist())
        return replace(body, traits=from_logs(values[:TRAITS]), rhythm_mg_dl=rhythm)

    def changes(values: Floats) -> Floats:
        tried, shares = body_of(values), values[TRAITS : TRAITS + len(USUAL_SHARES)]
        supply = sum(map(mul, vars(hints).values(), shares), history.supply)
        return blocks(unexplained(tried, supply.inputs(tried), mg_dl) - history.waves[:-1] @ tried.rhythm_mg_dl)

    def misses(values: Floats) -> Floats:
        others = (values[TRAITS:] - usual) / spreads
        return np.concatenate([noise.surprises(changes(values)), prior(body_of(values)), others])

    values, slopes = _solved(misses, np.append(as_logs(start.traits), usual))
    for _ in range(ROUNDS - 1):
        noise.learn_from(changes(values))
        values, slopes = _solved(misses, values)
    return _estimate(body_of(values), slopes)


def _prior(typical: Body, anchors: Anchors) -> Callable[[Body], Floats]:
    """How far a body lies from the typical one and from the anchors, in SDs."""
    known = [
        (size, anchor)
        for size, anchor in ((fall_per_unit, anchors.fall_mg_dl_per_unit), (grams_per_unit, anchors.g_per_unit))
        if anchor
    ]
    spread = replace(SPREAD, sensitivity=ANCHORED_SENSITIVITY_SPREAD) if known else SPREAD
    centre, spreads = as_logs(typical.traits), np.array(list(vars(spread).values()))

    def misses(body: Body) -> Floats:
        off = np.array([np.log(size(body) / anchor.value) / anchor.spread for size, anchor in known])
        # Plain evidence may overrule an anchor towards stronger insulin. Weak insulin is how unlogged food looks.
        off = np.where(off > 0, np.sqrt(ANCHOR_TAIL_DEGREES * np.log1p(off**2 / ANCHOR_TAIL_DEGREES)), off)
        return np.append((as_logs(body.traits) - centre) / spreads, off)

    return misses


def _solved(misses: Callable[[Floats], Floats], start: Floats) -> tuple[Floats, Floats]:
    """The best values, of which the first are the traits' logs, and the slopes of the misses there."""
    free = np.full(len(start) - TRAITS, np.inf)
    bounds = np.append(as_logs(LEAST), -free), np.append(as_logs(MOST), free)
    best = least_squares(misses, np.clip(start, *bounds), bounds=bounds, ftol=1e-4, max_nfev=15)
    return best.x, best.jac


def _estimate(body: Body, slopes: Floats) -> Estimate:
    """Laplace's approximation: the traits' covariance, carried to the two sizes."""
    covariance, nudge = np.linalg.inv(slopes.T @ slopes)[:TRAITS, :TRAITS], 1e-4
    nudged = [replace(body, traits=from_logs(as_logs(body.traits) + nudge * each)) for each in np.eye(TRAITS)]

    def doubt(size: Callable[[Body], float]) -> float:
        gradient = np.log([size(each) / size(body) for each in nudged]) / nudge
        return float(np.sqrt(gradient @ covariance @ gradient))

    return Estimate(body, Doubt(doubt(fall_per_unit), doubt(grams_per_unit)))
