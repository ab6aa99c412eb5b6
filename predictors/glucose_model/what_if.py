"""Glucose over the next hours under a plan, beside the unchanged one. It shows; it never searches for a dose."""

from dataclasses import dataclass, replace

import numpy as np

from predictors.glucose_model.anchors import anchors_of
from predictors.glucose_model.band import Course, Margins, band_width, course_under
from predictors.glucose_model.body import Body, Traits
from predictors.glucose_model.estimation import anchored
from predictors.glucose_model.history import History
from predictors.glucose_model.inputs import LEAD_MIN, Span, steady_rates, usual_basal
from predictors.glucose_model.plans import Plan, carried_on, usual_injections, usual_pump_rate
from predictors.glucose_model.present import trust_in_forecast, unexplained_ahead, unexplained_lately
from predictors.sizes import UNKNOWN_SIZES, Sizes
from predictors.timeline import Timeline
from simulation.arrays import Floats
from simulation.insulin import Dose
from simulation.palumbo import STEP_MIN, Inputs
from simulation.units import MINUTES_PER_DAY as DAY

HISTORY_MIN = LEAD_MIN + DAY  # of log that a what-if reads
OLDEST_START_MIN = 360
NO_FORECAST = np.zeros(0)
UNFITTED = Margins()


@dataclass(frozen=True)
class Curves:
    mg_dl: Floats
    absorbed_g_per_min: Floats
    insulin_pmol_l: Floats  # injected or pumped


@dataclass(frozen=True)
class Compared:
    minutes: Floats
    planned: Curves
    unchanged: Curves
    lower_mg_dl: Floats
    upper_mg_dl: Floats


@dataclass(frozen=True)
class Outcome(Compared):
    reading_age_min: float | None  # None where it starts from a resting value
    usual_injections: list[Dose]
    usual_pump_rate: float | None
    trust_in_forecast: float | None  # None where there is no forecast

    @property
    def assumes_background(self) -> bool:
        return not self.usual_injections and self.usual_pump_rate is None


def typical_body(
    traits: Traits, timeline: Timeline, *, now_min: float, weight_kg: float, settings: Sizes = UNKNOWN_SIZES
) -> Body:
    """A typical person with this person's settings or doses, for whom their basal insulin is just enough."""
    span = Span.around(now_min, now_min)
    body = Body(traits, weight_kg, usual_basal(timeline, span, weight_kg))
    return anchored(body, anchors_of(timeline, span, settings, body)).body


def what_if(
    timeline: Timeline,
    body: Body,
    band: list[float],
    *,
    now_min: float,
    hours: float,
    plan: Plan,
    unchanged: Plan,
    margins: Margins = UNFITTED,
    forecast_mg_dl: Floats = NO_FORECAST,
) -> Outcome:
    """`forecast_mg_dl` is the live forecast for each 5 minutes after the newest reading, as far as it holds."""
    minutes = STEP_MIN * np.arange(np.ceil(hours * 60 / STEP_MIN) + 1)
    span = Span.around(now_min, now_min + minutes[-1])
    # A phone's clock may run fast, and what it has just logged must count.
    rates = timeline.basal_rates.between(now_min - HISTORY_MIN, now_min)
    timeline = replace(timeline.between(now_min - HISTORY_MIN, now_min + STEP_MIN), basal_rates=rates)
    usual, history = usual_injections(timeline, now_min), History.of(carried_on(timeline, now_min), span, body)
    age_min, start_mg_dl = _newest_reading(timeline, now_min) or (None, float(body.traits.resting_mg_dl))
    first, now = int(span.step_at(now_min - max(age_min or 0.0, 0.0))), int(span.step_at(now_min))

    ahead, logged = np.arange(first, span.steps)[:, None], history.supply.inputs(body)
    trust = trust_in_forecast(body, timeline, np.array([now_min + STEP_MIN]))
    lately = unexplained_lately(body, history, logged, np.array([first]))
    followed = np.append(start_mg_dl, forecast_mg_dl)[:, None]
    unexplained_mg_dl = unexplained_ahead(body, logged.at(ahead), history.waves[ahead], lately, followed, trust)
    pumped = steady_rates(history.timeline, span, body)
    shown = slice(now - first, now - first + len(minutes))

    def run(tried: Plan) -> tuple[Course, Curves]:
        added = tried.supply(span, usual, pumped).inputs(body)
        whole = course_under(body, margins, logged.at(ahead), added.at(ahead), start_mg_dl, unexplained_mg_dl)
        course = Course(*(values[shown, 0] for values in vars(whole).values()))
        return course, curves_of(course.mg_dl, (logged + added).at(slice(now, now + len(minutes))))

    course, planned = run(plan)
    lower_mg_dl, upper_mg_dl = course.edges(band_width(band, minutes + (DAY if age_min is None else age_min)))
    return Outcome(
        minutes=minutes,
        planned=planned,
        unchanged=run(unchanged)[1],
        lower_mg_dl=lower_mg_dl,
        upper_mg_dl=upper_mg_dl,
        reading_age_min=age_min,
        usual_injections=usual,
        usual_pump_rate=usual_pump_rate(timeline.basal_rates, now_min),
        trust_in_forecast=float(trust[0]) if np.isfinite(forecast_mg_dl).any() else None,
    )


def curves_of(mg_dl: Floats, inputs: Inputs) -> Curves:
    """What is taken out of a log does not cancel to the last digit, so the supplies are kept from going under zero."""
    return Curves(mg_dl, np.maximum(inputs.absorbed_g_per_min, 0.0), np.maximum(inputs.insulin_pmol_l, 0.0))


def _newest_reading(timeline: Timeline, now_min: float) -> tuple[float, float] | None:
    """Its age and value. Of two at one moment, the fingerstick is the one to believe."""
    recent = [each.between(now_min - OLDEST_START_MIN, np.inf) for each in (timeline.fingersticks, timeline.sensor)]
    newest = [(now_min - float(each.time_min[-1]), float(each.value[-1])) for each in recent if len(each)]
    return min(newest, key=lambda reading: reading[0], default=None)
