"""Glucose over the next hours under a plan, beside the unchanged one. It shows; it never searches for a dose."""

from dataclasses import dataclass, replace

import numpy as np

from predictors.glucose_model.body import Body, Traits
from predictors.glucose_model.inputs import LEAD_MIN, Span, Supply, logged_supply, usual_basal
from predictors.glucose_model.plans import Plan, carried_on, usual_injections, usual_pump_rate
from predictors.glucose_model.trials import band_width
from predictors.timeline import Timeline
from simulation.arrays import Floats
from simulation.insulin import Dose
from simulation.palumbo import STEP_MIN, Inputs, glucose_course
from simulation.units import MINUTES_PER_DAY as DAY

HISTORY_MIN = LEAD_MIN + DAY  # of log that a what-if reads
OLDEST_START_MIN = 360
SHOWN_MG_DL = (20.0, 1000.0)


@dataclass(frozen=True)
class Curves:
    mg_dl: Floats
    absorbed_g_per_min: Floats
    insulin_pmol_l: Floats  # injected or pumped


@dataclass(frozen=True)
class Outcome:
    minutes: Floats
    planned: Curves
    unchanged: Curves
    lower_mg_dl: Floats
    upper_mg_dl: Floats
    reading_age_min: float | None  # None where it starts from a resting value
    usual_injections: list[Dose]
    usual_pump_rate: float | None

    @property
    def assumes_background(self) -> bool:
        return not self.usual_injections and self.usual_pump_rate is None


def typical_body(traits: Traits, timeline: Timeline, *, now_min: float, weight_kg: float) -> Body:
    """A typical person, for whom this person's basal insulin is just enough."""
    return Body(traits, weight_kg, usual_basal(timeline, Span.around(now_min, now_min), weight_kg))


def what_if(
    timeline: Timeline, body: Body, band: list[float], *, now_min: float, hours: float, plan: Plan, unchanged: Plan
) -> Outcome:
    minutes = STEP_MIN * np.arange(np.ceil(hours * 60 / STEP_MIN) + 1)
    span = Span.around(now_min, now_min + minutes[-1])
    # A phone's clock may run fast, and what it has just logged must count.
    rates = timeline.basal_rates.between(now_min - HISTORY_MIN, now_min)
    timeline = replace(timeline.between(now_min - HISTORY_MIN, now_min + STEP_MIN), basal_rates=rates)
    usual, logged = usual_injections(timeline, now_min), logged_supply(carried_on(timeline, now_min), span, body)
    age_min, start_mg_dl = _newest_reading(timeline, now_min) or (None, float(body.traits.resting_mg_dl))
    first, now = int(span.step_at(now_min - max(age_min or 0.0, 0.0))), int(span.step_at(now_min))

    def curves(supply: Supply) -> Curves:
        inputs = supply.inputs(body.weight_kg)
        ahead = Inputs(*(values[first:] for values in vars(inputs).values()))
        course = glucose_course(body.parameters, ahead, start_mg_dl, delayed=False)[now - first :]
        each = np.clip(course, *SHOWN_MG_DL), inputs.absorbed_g_per_min[now:], inputs.insulin_pmol_l[now:]
        return Curves(*(values[: len(minutes)] for values in each))

    planned = curves(logged + plan.supply(span, usual))
    spread = np.exp(band_width(band, minutes + (DAY if age_min is None else age_min)))
    return Outcome(
        minutes=minutes,
        planned=planned,
        unchanged=curves(logged + unchanged.supply(span, usual)),
        lower_mg_dl=np.clip(planned.mg_dl / spread, *SHOWN_MG_DL),
        upper_mg_dl=np.clip(planned.mg_dl * spread, *SHOWN_MG_DL),
        reading_age_min=age_min,
        usual_injections=usual,
        usual_pump_rate=usual_pump_rate(timeline.basal_rates, now_min),
    )


def _newest_reading(timeline: Timeline, now_min: float) -> tuple[float, float] | None:
    """Its age and value. Of two at one moment, the fingerstick is the one to believe."""
    recent = [each.between(now_min - OLDEST_START_MIN, np.inf) for each in (timeline.fingersticks, timeline.sensor)]
    newest = [(now_min - float(each.time_min[-1]), float(each.value[-1])) for each in recent if len(each)]
    return min(newest, key=lambda reading: reading[0], default=None)
