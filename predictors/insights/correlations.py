"""How glucose, basal insulin, bolus insulin and activity move together (Cinar 2024, 4.1.2).

Steps stand in for Cinar's accelerometer. The change over the next hour is our addition.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from predictors.features.windows import window_sums
from predictors.insights.coverage import glucose_at
from predictors.insights.sensitivity import basal_rate_at
from predictors.ledger.coverage import is_logged
from predictors.timeline import Timeline
from simulation.arrays import Floats
from simulation.insulin import BOLUS

STEP_MIN = 15.0
FEWEST_PAIRS = 96
WORN_WITHIN_MIN = 720  # with no steps counted for this long, the watch was off
STRENGTHS = ((0.3, "negligible"), (0.5, "weak"), (0.7, "moderate"), (0.9, "strong"), (np.inf, "very strong"))


@dataclass(frozen=True)
class Correlation:
    first: str
    second: str
    samples: int
    pearson: float
    spearman: float
    strength: str  # of Spearman's, in the words of Cinar's table 6


def correlations(timeline: Timeline, *, start_min: float, end_min: float) -> list[Correlation]:
    """Every pair of signals that both vary over a day's worth of quarter-hours."""
    found = []
    signals = _signals(timeline, np.arange(start_min, end_min, STEP_MIN))
    for (first, x), (second, y) in combinations(signals.items(), 2):
        pair = np.array([x, y])[:, ~np.isnan(x + y)].round(6)
        if pair.shape[1] >= FEWEST_PAIRS and np.ptp(pair, axis=1).all():
            pearson, spearman = (float(np.corrcoef(each)[0, 1]) for each in (pair, list(map(_ranks, pair))))
            strength = next(word for most, word in STRENGTHS if abs(spearman) <= most)
            found.append(Correlation(first, second, pair.shape[1], pearson, spearman, strength))
    return found


def _signals(timeline: Timeline, at_min: Floats) -> dict[str, Floats]:
    glucose, steps = glucose_at(timeline.sensor, at_min), timeline.steps
    steps = steps.where(~(steps.duration_min > 60))
    times, units = np.array([(d.time_min, d.units) for d in timeline.doses if d.kind == BOLUS]).reshape(-1, 2).T
    is_dosing = is_logged(times, at_min - STEP_MIN, at_min)
    worn = window_sums(steps.time_min, np.ones(len(steps)), at_min - WORN_WITHIN_MIN, at_min) > 0
    return {
        "glucose": glucose,
        "next_hour_change": glucose_at(timeline.sensor, at_min + 60) - glucose,
        "basal": basal_rate_at(timeline.basal_rates, at_min),
        "bolus": np.where(is_dosing, window_sums(times, units, at_min - STEP_MIN, at_min), np.nan),
        "steps": np.where(worn, window_sums(steps.time_min, steps.value, at_min - STEP_MIN, at_min), np.nan),
    }


def _ranks(values: Floats) -> Floats:
    """Equal values share the mean of their ranks."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") + 1) / 2
