"""Fitting the model to the earlier days of a log, and judging it on the later ones."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from predictors.glucose_model.agreement import agreement
from predictors.glucose_model.anchors import Anchors, anchors_of, fall_per_unit
from predictors.glucose_model.band import Margins, band_from, margins_of
from predictors.glucose_model.body import Body, Traits
from predictors.glucose_model.estimation import anchored, estimated
from predictors.glucose_model.history import History
from predictors.glucose_model.inputs import SERVED_PROFILE, Span, usual_basal
from predictors.glucose_model.trials import Foresee, Trials
from predictors.sizes import UNKNOWN_SIZES, Sizes
from predictors.timeline import Timeline
from simulation.arrays import Floats
from simulation.palumbo import STEP_MIN
from simulation.units import MINUTES_PER_DAY as DAY

FIT_DAYS, LEAST_DAYS, SCORED_SHARE = 14, 6, 0.3
TOO_FEW_DAYS = f"A fit needs sensor readings over {LEAST_DAYS} of the last {FIT_DAYS} days."
AHEAD_MIN, EVERY_MIN = 240, 60
LEAST_FITTED_MIN, LEAST_SCORED_MIN = 3 * DAY, DAY
DRIFT_TIMES_MIN = (60.0, 120.0, 240.0, 480.0)

MOST_ERROR_MG_DL, MOST_TIMES_BASELINE = 60.0, 1.25
LEAST_AGREEMENT = 1.5
LEAST_DOSES, MOST_DOUBT_OF_DOSE = 10, 0.3
LEAST_SHARE_OF_ANCHOR, LEAST_SHARE_AFTER_CLEAR_GAIN, CLEAR_GAIN = 0.35, 0.2, 0.05


class TooLittleData(ValueError):
    pass


@dataclass(frozen=True)
class Fit:
    """Errors are mean absolute ones, over the 4 hours after readings on days that the fit did not see."""

    body: Body
    band: list[float]
    error_mg_dl: float
    last_value_error_mg_dl: float
    drift_error_mg_dl: float  # of a drift to the person's usual glucose, which knows nothing of meals or insulin
    fitted_days: float
    scored_days: float
    doses: int
    margins: Margins
    agreement: float  # of the logged meals and doses with the readings, in standard errors
    doubt_of_dose: float  # the SD of the log of a unit's effect
    share_of_anchor: float | None  # that effect, beside the person's setting or the clinical rule

    @property
    def times_baseline(self) -> float:
        return self.error_mg_dl / max(min(self.last_value_error_mg_dl, self.drift_error_mg_dl), 1e-9)

    @property
    def fault(self) -> str | None:
        """Why the fit is poor, if it is."""
        if self.error_mg_dl > MOST_ERROR_MG_DL:
            return "Its error on later days is too large."
        if self.agreement < LEAST_AGREEMENT:
            return "The logged meals and doses do not show in the readings at their times."
        if self.times_baseline > MOST_TIMES_BASELINE:
            return "On later days it is clearly worse than a guess that ignores meals and insulin."
        return None

    @property
    def dose_fault(self) -> str | None:
        """Why a change of dose should not be tried, if it should not."""
        if self.fault:
            return self.fault
        if self.doses < LEAST_DOSES or self.share_of_anchor is None:
            return "The diary has too few doses."
        if self.doubt_of_dose > MOST_DOUBT_OF_DOSE:
            return "The diary does not show clearly enough what a dose does."
        # Unlogged food makes insulin look weak, so a weak effect is believed only of a log that explains much.
        gains_clearly = self.times_baseline <= 1 - CLEAR_GAIN
        if self.share_of_anchor < (LEAST_SHARE_AFTER_CLEAR_GAIN if gains_clearly else LEAST_SHARE_OF_ANCHOR):
            return "Insulin looks weaker than is believable, as it does when food goes unlogged."
        return None

    @property
    def knows_doses(self) -> bool:
        return self.dose_fault is None

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Fit":
        traits, rhythm = Traits(**stored["body"]["traits"]), tuple(stored["body"]["rhythm_mg_dl"])
        body = Body(**stored["body"] | {"traits": traits, "rhythm_mg_dl": rhythm})
        return cls(**stored | {"body": body, "margins": Margins(**stored["margins"])})


@dataclass(frozen=True)
class Halves:
    """A stretch of log cut in two, and a body that has not been fitted to it yet."""

    body: Body
    anchors: Anchors
    earlier: History
    whole: History
    start_min: float
    cut_min: float
    end_min: float

    @property
    def later(self) -> History:
        return self.whole.between(self.cut_min, self.end_min)


def halves(
    timeline: Timeline,
    end_min: float,
    prior: Traits,
    weight_kg: float,
    profile: int = SERVED_PROFILE,
    settings: Sizes = UNKNOWN_SIZES,
) -> Halves:
    times = timeline.sensor.between(end_min - FIT_DAYS * DAY, end_min).time_min
    if not len(times) or times[-1] - times[0] < LEAST_DAYS * DAY:
        raise TooLittleData(TOO_FEW_DAYS)
    start, cut, end = float(times[0]), float(np.quantile(times, 1 - SCORED_SHARE)), float(times[-1]) + STEP_MIN
    fitted, whole = Span.around(start, cut), Span.around(start, end)
    timeline = timeline.between(whole.start_min - DAY, end_min)
    body = Body(prior, weight_kg, usual_basal(timeline, fitted, weight_kg))
    earlier = History.of(timeline.between(-np.inf, cut), fitted, body, profile).between(start, cut)
    history = History.of(timeline, whole, body, profile).between(start, end)
    return Halves(body, anchors_of(timeline, fitted, settings, body), earlier, history, start, cut, end)


def fit_person(
    timeline: Timeline,
    *,
    end_min: float,
    prior: Traits,
    weight_kg: float,
    settings: Sizes = UNKNOWN_SIZES,
    foresee: Foresee | None = None,
) -> Fit:
    """The errors and the band come from a fit to the earlier days. The body that is kept is fitted to them all."""
    log = halves(timeline, end_min, prior, weight_kg, settings=settings)
    if log.earlier.read_min < LEAST_FITTED_MIN or log.later.read_min < LEAST_SCORED_MIN:
        raise TooLittleData("The sensor readings have too many gaps for a fit.")
    scored, later = estimated(log.body, log.anchors, log.earlier), Trials.of(log.later, EVERY_MIN)
    course = later.course(scored.body, margins_of(scored, log.anchors), foresee)
    anchors = anchors_of(log.whole.timeline, log.whole.span, settings, log.body)
    estimate, anchor = estimated(log.body, anchors, log.whole), anchors.fall_mg_dl_per_unit
    return Fit(
        body=estimate.body,
        band=band_from(course.straying_to(later.true_mg_dl)),
        error_mg_dl=later.mean_error(course.mg_dl, AHEAD_MIN),
        last_value_error_mg_dl=later.mean_error(later.true_mg_dl[0], AHEAD_MIN),
        drift_error_mg_dl=later.mean_error(drift(log.earlier, later), AHEAD_MIN),
        fitted_days=(log.cut_min - log.start_min) / DAY,
        scored_days=(log.end_min - log.cut_min) / DAY,
        doses=len(timeline.between(log.start_min, log.end_min).doses),
        margins=margins_of(estimate, anchors),
        agreement=agreement(anchored(log.body, anchors).body, log.whole),
        doubt_of_dose=estimate.doubt.of_dose,
        share_of_anchor=fall_per_unit(estimate.body) / anchor.value if anchor else None,
    )


def drift(learnt_from: History, trials: Trials) -> Floats:
    """The baseline: towards the person's usual glucose, at the pace that suited the history best."""
    usual_mg_dl, earlier = float(np.nanmedian(learnt_from.mg_dl)), Trials.of(learnt_from, EVERY_MIN)

    def drifting(each: Trials, time_constant_min: float) -> Floats:
        left = np.exp(-STEP_MIN * np.arange(len(each.true_mg_dl)) / time_constant_min)
        return usual_mg_dl + left[:, None] * (each.true_mg_dl[0] - usual_mg_dl)

    return drifting(
        trials, min(DRIFT_TIMES_MIN, key=lambda each: earlier.mean_error(drifting(earlier, each), AHEAD_MIN))
    )
