"""The consensus CGM metrics (Battelino 2019 and 2023), each weighted by time."""

from dataclasses import dataclass

import numpy as np

from predictors.insights.coverage import Coverage
from simulation.arrays import Floats
from simulation.units import MINUTES_PER_DAY

VERY_LOW_MG_DL, LOW_MG_DL, HIGH_MG_DL, VERY_HIGH_MG_DL = 54.0, 70.0, 180.0, 250.0
# 10.0 and 13.9 mmol/L belong to the lower band, though they convert to 180.2 and 250.4.
ROUNDING_MG_DL = 0.5
BAND_EDGES_MG_DL = np.array([VERY_LOW_MG_DL, LOW_MG_DL, HIGH_MG_DL + ROUNDING_MG_DL, VERY_HIGH_MG_DL + ROUNDING_MG_DL])
GRI_WEIGHTS = np.array([3.0, 2.4, 0.0, 0.8, 1.6])
ENOUGH_DAYS, ENOUGH_WEAR_PERCENT = 14, 70.0


@dataclass(frozen=True)
class Metrics:
    """With no readings, the glucose figures are None."""

    readings: int
    days: float
    wear_percent: float
    sufficient: bool
    shortfall: str | None  # why not, in words
    mean_mg_dl: float | None = None
    sd_mg_dl: float | None = None
    cv_percent: float | None = None
    gmi_percent: float | None = None
    gmi_mmol_mol: float | None = None
    gri: float | None = None
    lbgi: float | None = None
    hbgi: float | None = None
    percent_very_low: float | None = None
    percent_low: float | None = None
    percent_in_range: float | None = None
    percent_high: float | None = None
    percent_very_high: float | None = None
    percent_in_target: float | None = None  # the person's own range


def glucose_metrics(
    coverage: Coverage, *, period_min: float, target_mg_dl: tuple[float, float] = (LOW_MG_DL, HIGH_MG_DL)
) -> Metrics:
    """`coverage` is of the readings in a period of this length."""
    mg_dl, minutes, days = coverage.mg_dl, coverage.minutes, period_min / MINUTES_PER_DAY
    if not len(mg_dl):
        return Metrics(0, days, 0.0, False, "There are no sensor readings in this period.")
    wear = min(100 * float(minutes.sum()) / max(period_min, 1.0), 100.0)
    shares = minutes / minutes.sum()
    mean = float(shares @ mg_dl)
    spread = 1 - float(shares @ shares)  # with equal weights, Bessel's (n - 1) / n
    sd = float(np.sqrt(shares @ (mg_dl - mean) ** 2 / spread)) if spread > 1e-9 else None
    bands = 100.0 * np.bincount(BAND_EDGES_MG_DL.searchsorted(mg_dl, "right"), shares, minlength=5).astype(np.float64)
    very_low, low, in_range, high, very_high = rounded_shares(bands, 2)
    risk = 1.509 * (np.log(mg_dl) ** 1.084 - 5.381)  # Kovatchev's symmetric scale
    in_target = (mg_dl >= np.floor(target_mg_dl[0])) & (mg_dl < target_mg_dl[1] + ROUNDING_MG_DL)
    shortfall = _shortfall(days, wear)
    return Metrics(
        readings=len(mg_dl),
        days=days,
        wear_percent=wear,
        sufficient=shortfall is None,
        shortfall=shortfall,
        mean_mg_dl=mean,
        sd_mg_dl=sd,
        cv_percent=None if sd is None else 100 * sd / mean,
        gmi_percent=3.31 + 0.02392 * mean,
        gmi_mmol_mol=10.929 * (3.31 + 0.02392 * mean - 2.15),
        gri=min(float(GRI_WEIGHTS @ bands), 100.0),
        lbgi=10 * float(shares @ np.minimum(risk, 0) ** 2),
        hbgi=10 * float(shares @ np.maximum(risk, 0) ** 2),
        percent_very_low=very_low,
        percent_low=low,
        percent_in_range=in_range,
        percent_high=high,
        percent_very_high=very_high,
        percent_in_target=100 * float(shares @ in_target),
    )


def rounded_shares(percents: Floats, digits: int) -> list[float]:
    """Rounded so that they still add up to 100: those nearest to the next step go up."""
    steps = percents * 10**digits
    whole = np.floor(steps)
    whole[np.argsort(whole - steps, kind="stable")[: round(100 * 10**digits - whole.sum())]] += 1
    return (whole / 10**digits).tolist()


def _shortfall(days: float, wear_percent: float) -> str | None:
    # Fourteen calendar days may be cut short by the clock, or by today not being over.
    if days <= ENOUGH_DAYS - 1.05:
        return f"The period is shorter than the {ENOUGH_DAYS} days that these figures need to be typical."
    if wear_percent < ENOUGH_WEAR_PERCENT:
        shown = min(wear_percent, ENOUGH_WEAR_PERCENT - 1)
        return f"The sensor covered {shown:.0f}% of the period; these figures need {ENOUGH_WEAR_PERCENT:.0f}%."
    return None
