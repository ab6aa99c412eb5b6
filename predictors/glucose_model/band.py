"""The band: how far glucose strays on its own, and how far off the effect of a plan may be."""

from dataclasses import dataclass, replace

import numpy as np

from predictors.glucose_model.anchors import Anchors, fall_per_unit
from predictors.glucose_model.body import Body
from predictors.glucose_model.estimation import Estimate
from simulation.arrays import Floats
from simulation.palumbo import STEP_MIN, Inputs, glucose_course
from simulation.units import MINUTES_PER_DAY

BAND_SDS = 1.28  # holds 80%
BAND_SHARE = 0.84  # of a few days' outcomes, so as to hold 80% of those to come
BAND_EDGES_MIN = np.array([0, 30, 60, 120, 240, 480, MINUTES_PER_DAY])
BAND_KNOTS_MIN = np.append(0, (BAND_EDGES_MIN[:-1] + BAND_EDGES_MIN[1:]) / 2)
SHOWN_MG_DL = (20.0, 1000.0)
# A fit's own doubt takes the model to be true, so this much is added to it, as the SD of a log.
MODEL_DOUBT_OF_DOSE, MODEL_DOUBT_OF_RATIO = 0.2, 0.05
MOST_WEAKER, MOST_UNMATCHED = 0.6, 0.3  # any more, and an edge of the band could rise with more insulin
MOST_STRONGER = 2.0


@dataclass(frozen=True)
class Margins:
    """Shares of a plan's effect by which it may be off. The defaults are for a body that was not fitted."""

    weaker: float = 0.5
    stronger: float = 0.9
    harder_fall: float = 0.9  # `stronger`, for a plan that lowers glucose
    unmatched: float = 0.3  # of the insulin's effect alone, even where food cancels it


def margins_of(estimate: Estimate, anchors: Anchors) -> Margins:
    """A fall may always be as large as the person's settings, or the clinical rule, would have it."""
    off = BAND_SDS * float(np.hypot(estimate.doubt.of_dose, MODEL_DOUBT_OF_DOSE))
    stronger, anchor = min(float(np.expm1(off)), MOST_STRONGER), anchors.fall_mg_dl_per_unit
    short_of_anchor = anchor.value / fall_per_unit(estimate.body) - 1 if anchor else 0.0
    return Margins(
        weaker=min(-float(np.expm1(-off)), MOST_WEAKER),
        stronger=stronger,
        harder_fall=float(np.clip(short_of_anchor, stronger, MOST_STRONGER)),
        unmatched=min(BAND_SDS * float(np.hypot(estimate.doubt.of_ratio, MODEL_DOUBT_OF_RATIO)), MOST_UNMATCHED),
    )


@dataclass(frozen=True)
class Course:
    """Glucose under a plan, and how far below and above it may lie because the traits are not known exactly."""

    mg_dl: Floats
    below_mg_dl: Floats
    above_mg_dl: Floats

    def edges(self, straying: Floats | float) -> tuple[Floats, Floats]:
        """`straying` is the log of the ratio that glucose stays within whatever the plan."""
        lower = self.mg_dl - np.hypot(-self.mg_dl * np.expm1(-straying), self.below_mg_dl)
        upper = self.mg_dl + np.hypot(self.mg_dl * np.expm1(straying), self.above_mg_dl)
        return np.clip(lower, *SHOWN_MG_DL), np.clip(upper, *SHOWN_MG_DL)

    def straying_to(self, true_mg_dl: Floats) -> Floats:
        """The least `straying` with which the band holds each true value."""
        miss = true_mg_dl - self.mg_dl
        beyond = np.sqrt(np.maximum(miss**2 - np.where(miss < 0, self.below_mg_dl, self.above_mg_dl) ** 2, 0.0))
        return np.abs(np.log1p(np.sign(miss) * beyond / self.mg_dl))


def course_under(
    body: Body, margins: Margins, logged: Inputs, added: Inputs, start_mg_dl: Floats | float, unexplained_mg_dl: Floats
) -> Course:
    """Runs it with nothing added, with all but the insulin, and with everything."""
    tried = logged, logged + replace(added, insulin_pmol_l=0 * added.insulin_pmol_l), logged + added
    together = Inputs(*(np.stack(each, axis=1) for each in zip(*(vars(one).values() for one in tried), strict=True)))
    courses = glucose_course(body.parameters, together, start_mg_dl, delayed=False, unexplained_mg_dl=unexplained_mg_dl)
    without, fed, planned = np.clip(courses, *SHOWN_MG_DL).swapaxes(0, 1)
    change, unmatched = planned - without, margins.unmatched * (planned - fed)
    return Course(
        planned,
        np.hypot(change * np.where(change < 0, margins.harder_fall, margins.weaker), unmatched),
        np.hypot(change * np.where(change < 0, margins.weaker, margins.stronger), unmatched),
    )


def band_from(day_long_straying: Floats) -> list[float]:
    """At each knot, what BAND_SHARE of the predictions stayed within. It never narrows with time."""
    widths = [0.0]
    for part in np.split(day_long_straying[1:], BAND_EDGES_MIN[1:-1] // STEP_MIN):
        known = part[np.isfinite(part)]
        widths.append(max(widths[-1], float(np.quantile(known, BAND_SHARE)) if len(known) else 0.0))
    return widths


def band_width(band: list[float], since_reading_min: Floats) -> Floats:
    return np.interp(since_reading_min, BAND_KNOTS_MIN, band)
