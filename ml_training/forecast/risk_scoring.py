"""Whether the probabilities mean what they say."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from sklearn.metrics import roc_auc_score

from ml_training.forecast.scoring import SLACK_MIN, Case
from ml_training.report import Figures
from predictors.forecasts import Forecasts
from predictors.horizons import LOW_MG_DL, NIGHT_MIN
from predictors.outcomes import minutes_to_low
from simulation.arrays import Floats
from simulation.units import MINUTES_PER_DAY

RISK_BANDS = (0.0, 0.05, 0.2, 0.5, 1.0)
BEDTIME_MIN = 22 * 60 + 30


def went_low(case: Case, within_min: float) -> Floats:
    """1 or 0 at each reading that is not low itself and after which the sensor ran on; otherwise NaN."""
    until_low, seen_for = minutes_to_low(case.sensor, case.at_min)
    return np.where(
        (case.now_mg_dl >= LOW_MG_DL) & (seen_for >= within_min), until_low <= within_min + SLACK_MIN, np.nan
    )


def said_and_seen(cases: Sequence[Case], forecasts: Sequence[Forecasts], within_min: int) -> tuple[Floats, Floats]:
    said = np.concatenate([each.low_risk(within_min) for each in forecasts])
    seen = np.concatenate([went_low(case, within_min) for case in cases])
    return said[~np.isnan(seen)], seen[~np.isnan(seen)]


def calibration_figures(said: Floats, seen: Floats) -> Figures:
    figures = {"auc": _auc(seen, said)}
    for least, most in pairwise(RISK_BANDS):
        if (chosen := (said > least) & (said <= most)).any():
            figures |= {f"said_to_{most:g}": said[chosen].mean(), f"seen_to_{most:g}": seen[chosen].mean()}
    return figures


def night_figures(cases: Sequence[Case], forecasts: Sequence[Forecasts]) -> dict[str, Figures]:
    """One forecast a night, beside the simplest rule: the lower the bedtime reading, the higher the risk."""
    nights = []
    for case, forecast in zip(cases, forecasts, strict=True):
        day, minute = np.divmod(case.person.timeline.wall_clock_min(case.at_min) - BEDTIME_MIN, MINUTES_PER_DAY)
        seen = went_low(case, NIGHT_MIN)
        bedtime = (np.diff(day, prepend=-np.inf) > 0) & (minute <= 30) & ~np.isnan(seen)
        nights.append(np.column_stack([seen, forecast.low_risk(NIGHT_MIN), case.now_mg_dl])[bedtime])
    seen, said, mg_dl = np.concatenate(nights).T
    return {
        "Lifelog": {"auc": _auc(seen, said), "nights": len(seen), "mean_said": said.mean(), "mean_seen": seen.mean()},
        "Bedtime glucose": {"auc": _auc(seen, -mg_dl)},
    }


def _auc(seen: Floats, score: Floats) -> float:
    return float(roc_auc_score(seen, score)) if 0 < seen.sum() < len(seen) else np.nan
