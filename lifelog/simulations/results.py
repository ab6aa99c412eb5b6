"""Working out a plan for the next hours from the diary, and putting what it assumed into words."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.db.models import F

from lifelog.accounts.models import Patient
from lifelog.api.fields import CLOCK_SKEW
from lifelog.diary.models import Diary
from lifelog.diary.selectors import meal_of, newest_reading
from lifelog.diary.timelines import ledger_between, timeline_of
from lifelog.forecasts.models import Forecast
from lifelog.forecasts.predicting import predict
from lifelog.simulations.answers import basis_for, curves_answer, range_notes
from lifelog.simulations.serializers import planned_dose
from predictors.glucose_model.inputs import EXERCISE_LEVELS
from predictors.glucose_model.plans import Plan
from predictors.glucose_model.what_if import HISTORY_MIN, NO_FORECAST, Outcome, what_if
from predictors.ledger.intake import dose_pieces, meal_pieces
from predictors.timeline import UNKNOWN_MEAL_CARBS_G, Timeline, to_datetime, to_minutes
from simulation.arrays import Floats
from simulation.insulin import DEFAULT_PRODUCTS, Dose, product_key

FRESH_READING_MIN = 20


def plan_result(*, patient: Patient, asked: dict[str, Any], now: datetime) -> dict[str, Any]:
    timeline = timeline_of(patient, start=now - timedelta(minutes=HISTORY_MIN), end=now + CLOCK_SKEW)
    basis = basis_for(patient, timeline, at=now, now=now)
    under_way = ledger_between(patient, start=now, end=now + CLOCK_SKEW).still_to_run(to_minutes(now + CLOCK_SKEW))
    outcome = what_if(
        timeline,
        basis.body,
        basis.band,
        now_min=to_minutes(now),
        hours=asked["hours"],
        plan=_plan(asked["planned"], under_way),
        unchanged=_plan(asked["unchanged"], under_way),
        margins=basis.margins,
        forecast_mg_dl=_live_forecast(patient, now),
    )
    planned = asked["planned"]
    notes = [*_state_notes(patient, outcome), *_plan_notes(planned, outcome)]
    return basis.answer(notes, tries_insulin=bool(planned["insulin"] or planned.get("basal_rates"))) | curves_answer(
        outcome, now
    )


def _live_forecast(patient: Patient, now: datetime) -> Floats:
    """The one that the Now page shows, up to where it turns only because people treat their lows."""
    reading = newest_reading(patient)
    if reading is None or now - reading.time >= timedelta(minutes=FRESH_READING_MIN):
        return NO_FORECAST
    if Diary.objects.filter(pk=patient.pk, revision__gt=F("assessed_revision")).exists():
        # The stored one does not know what was just logged, and following it would cancel that.
        made = predict(patient, reading, now=now)
        content = made.content if made and made.based_on == reading.time else None
    else:
        content = (
            Forecast.objects.filter(patient=patient, based_on=reading.time).values_list("content", flat=True).first()
        )
    if content is None:
        return NO_FORECAST
    turns_at = content.get("assumes_treatment_after_min")
    return np.array([each["mg_dl"] for each in content["points"] if turns_at is None or each["minutes"] <= turns_at])


def _plan(rows: dict[str, Any], under_way: Timeline) -> Plan:
    def doses(replacing: bool) -> tuple[Dose, ...]:
        chosen = [row for row in rows["insulin"] if row["replaces_usual"] == replacing]
        return tuple(piece for row in chosen for piece in dose_pieces(planned_dose(row, row["time"])))

    meals = (meal_of(row["time"], row["items"], row.get("duration_min")) for row in rows["meals"])
    return Plan(
        meals=tuple(piece for meal in meals for piece in meal_pieces(meal)) + under_way.meals,
        doses=doses(replacing=False) + under_way.doses,
        replacements=doses(replacing=True),
        exercise=tuple(
            (row["time"], row["duration_min"], EXERCISE_LEVELS[row["intensity"] or "moderate"])
            for row in rows["exercise"]
        ),
        rates=tuple(
            (row["time"], row["units_per_hour"], row["duration_min"] or np.nan) for row in rows.get("basal_rates", ())
        ),
    )


def _state_notes(patient: Patient, outcome: Outcome) -> Iterator[str]:
    if outcome.reading_age_min is None:
        yield "There is no reading in the last 6 hours, so it starts from a resting value."
    elif outcome.reading_age_min > FRESH_READING_MIN:
        yield f"It starts from a reading that is {outcome.reading_age_min:.0f} minutes old."
    if outcome.trust_in_forecast == 1:
        yield "With nothing planned, the curve follows the live forecast for as far as that reaches."
    elif outcome.trust_in_forecast is not None:
        yield (
            "The food and insulin just logged do not match. The live forecast expects that more will follow, "
            "and this does not, so the two differ."
        )
    if outcome.assumes_background:
        yield "The log has no current long-acting insulin or basal rate, so a steady background of insulin is assumed."
    if outcome.usual_pump_rate is not None:
        yield "Where no rate is planned, the pump carries on at its mean of the last day, with no automatic changes."
    if outcome.usual_injections:
        clocks = {f"{to_datetime(dose.time_min).astimezone(patient.zone):%H:%M}" for dose in outcome.usual_injections}
        yield f"Long-acting insulin is assumed to be taken as last logged, at {' and '.join(sorted(clocks))}."


def _plan_notes(rows: dict[str, Any], outcome: Outcome) -> Iterator[str]:
    if rows["meals"] and not rows["insulin"]:
        yield "The planned food is shown with no mealtime insulin beyond what is already logged."
    if any(item["carbs_g"] is None for meal in rows["meals"] for item in meal["items"]):
        yield f"A meal of unknown size is taken as {UNKNOWN_MEAL_CARBS_G:.0f} g of carbohydrate."
    doses = [planned_dose(row, row["time"]) for row in rows["insulin"]]
    for kind in sorted({dose.kind for dose in doses if dose.product_name and not product_key(dose.product_name)}):
        yield f"A planned product is not known, and is taken to act as {DEFAULT_PRODUCTS[kind]} insulin."
    if not outcome.usual_injections and any(row["replaces_usual"] for row in rows["insulin"]):
        yield "The log has no usual injection to replace, so the planned one comes on top of the basal insulin."
    if rows["exercise"]:
        yield "The effect of exercise is a typical one, and is not fitted. Hard exercise can also raise glucose."
    if rows.get("basal_rates") and outcome.usual_injections:
        yield "The planned pump rate comes on top of the long-acting insulin."
    yield from range_notes(outcome.planned.mg_dl)
