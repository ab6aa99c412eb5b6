"""Fitting the model to the earlier days of a log, and judging it on the later ones."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from predictors.glucose_model.body import LEAST, MOST, Body, Traits, as_logs, from_logs
from predictors.glucose_model.inputs import SERVED_PROFILE, Span, logged_supply, usual_basal
from predictors.glucose_model.trials import History, Trials, band_from, misses
from predictors.timeline import Timeline
from simulation.arrays import Floats
from simulation.palumbo import STEP_MIN
from simulation.units import MINUTES_PER_DAY as DAY

FIT_DAYS, LEAST_DAYS, SCORED_SHARE = 14, 6, 0.3
TOO_FEW_DAYS = f"A fit needs sensor readings over {LEAST_DAYS} of the last {FIT_DAYS} days."
AHEAD_MIN, EVERY_MIN = 240, 30
LEAST_FITTED_TRIALS, LEAST_SCORED_TRIALS = 3 * DAY // EVERY_MIN, DAY // EVERY_MIN

# How far people differ, as the SD of each trait's log, and how many hours of readings count as one observation.
SPREAD = np.array([0.35, 0.3, 0.35, 1.0, 0.7])
HOURS_PER_OBSERVATION, TYPICAL_MISS = 3.0, 0.25
NUDGE = 1e-5

MOST_ERROR_MG_DL = 40.0
LEAST_GAIN = 0.05
LEAST_DOSES = 10
DRIFT_TIMES_MIN = (60.0, 120.0, 240.0, 480.0)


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
    doses: int  # in the fitted days

    @property
    def fault(self) -> str | None:
        """Why the fit is poor, if it is."""
        if self.error_mg_dl > MOST_ERROR_MG_DL:
            return "Its error on later days is too large."
        if self.error_mg_dl > (1 - LEAST_GAIN) * min(self.last_value_error_mg_dl, self.drift_error_mg_dl):
            return "On later days it is not clearly better than a guess that ignores meals and insulin."
        if not 1.02 * LEAST.sensitivity < self.body.traits.sensitivity < MOST.sensitivity / 1.02:
            return "The log gives no believable effect of insulin."
        return None

    @property
    def knows_doses(self) -> bool:
        return self.fault is None and self.doses >= LEAST_DOSES

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Fit":
        body = Body(**stored["body"] | {"traits": Traits(**stored["body"]["traits"])})
        return cls(**stored | {"body": body})


@dataclass(frozen=True)
class Halves:
    """A stretch of log cut in two, and a body that has not been fitted to it yet."""

    body: Body
    earlier: History
    later: History
    start_min: float
    cut_min: float
    end_min: float


def halves(
    timeline: Timeline, end_min: float, prior: Traits, weight_kg: float, profile: int = SERVED_PROFILE
) -> Halves:
    times = timeline.sensor.between(end_min - FIT_DAYS * DAY, end_min).time_min
    if not len(times) or times[-1] - times[0] < LEAST_DAYS * DAY:
        raise TooLittleData(TOO_FEW_DAYS)
    start, cut, end = float(times[0]), float(np.quantile(times, 1 - SCORED_SHARE)), float(times[-1]) + STEP_MIN
    span = Span.around(start, end)
    timeline = timeline.between(span.start_min - DAY, end_min)
    body = Body(prior, weight_kg, usual_basal(timeline, Span.around(start, cut), weight_kg))
    history = History.of(timeline.sensor, span, logged_supply(timeline, span, body, profile).inputs(weight_kg))
    return Halves(body, history.between(start, cut), history.between(cut, end), start, cut, end)


def fit_person(timeline: Timeline, *, end_min: float, prior: Traits, weight_kg: float) -> Fit:
    """The body that is kept is the one that was scored: it is not fitted again with the later days."""
    log = halves(timeline, end_min, prior, weight_kg)
    earlier, later = (part.trials(ahead_min=AHEAD_MIN, every_min=EVERY_MIN) for part in (log.earlier, log.later))
    if len(earlier) < LEAST_FITTED_TRIALS or len(later) < LEAST_SCORED_TRIALS or not later.comparisons:
        raise TooLittleData("The sensor readings have too many gaps for a fit.")
    body = fitted(log.body, earlier)
    usual_mg_dl = float(np.nanmedian(log.earlier.mg_dl))
    drift_min = min(DRIFT_TIMES_MIN, key=lambda minutes: earlier.mean_error(_drift(earlier, usual_mg_dl, minutes)))
    return Fit(
        body=body,
        band=band_from(misses(log.later.trials(ahead_min=DAY, every_min=EVERY_MIN), body)),
        error_mg_dl=later.mean_error(later.predicted(body)),
        last_value_error_mg_dl=later.mean_error(later.true_mg_dl[0]),
        drift_error_mg_dl=later.mean_error(_drift(later, usual_mg_dl, drift_min)),
        fitted_days=(log.cut_min - log.start_min) / DAY,
        scored_days=(log.end_min - log.cut_min) / DAY,
        doses=len(timeline.between(log.start_min, log.cut_min).doses),
    )


def fitted(body: Body, trials: Trials, *, delayed: bool = False) -> Body:
    """The traits that best explain the trials, within bounds and pulled towards the body's present ones."""
    prior, known = as_logs(body.traits), np.isfinite(trials.true_mg_dl)
    known[0] = False
    true = np.log(trials.true_mg_dl[known])
    # Trials overlap and their errors run together, so they count for far fewer observations than they have readings.
    observations = len(trials) * EVERY_MIN / 60 / HOURS_PER_OBSERVATION
    weight = np.sqrt(observations / max(len(true), 1))

    def residuals(sets: Floats) -> Floats:
        """For several parameter sets at once, one in each column."""
        predicted = trials.predicted(replace(body, traits=from_logs(sets[:, :, None])), delayed=delayed)
        # Large misses are mostly unlogged meals, and are given less say.
        softened = np.arcsinh((np.log(predicted.transpose(0, 2, 1)[known]) - true[:, None]) / TYPICAL_MISS)
        return np.vstack([weight * softened, (sets - prior[:, None]) / SPREAD[:, None]])

    def slopes(logs: Floats) -> Floats:
        each = residuals(logs[:, None] + NUDGE * np.eye(len(logs), len(logs) + 1, 1))
        return (each[:, 1:] - each[:, :1]) / NUDGE

    bounds = as_logs(LEAST), as_logs(MOST)
    start = np.clip(prior, *bounds)
    best = least_squares(lambda logs: residuals(logs[:, None])[:, 0], start, slopes, bounds, ftol=1e-4, max_nfev=40)
    return replace(body, traits=from_logs(best.x))


def _drift(trials: Trials, usual_mg_dl: float, time_constant_min: float) -> Floats:
    left = np.exp(-STEP_MIN * np.arange(len(trials.true_mg_dl)) / time_constant_min)
    return usual_mg_dl + left[:, None] * (trials.true_mg_dl[0] - usual_mg_dl)
