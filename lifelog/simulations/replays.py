"""Past hours again with meals or doses changed: what may be asked, and working it out from the ledger."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from rest_framework import serializers

from lifelog.accounts.models import Patient
from lifelog.api.fields import Number, PastTime, SpellChecked
from lifelog.diary.ledgers import ledger_in_hindsight
from lifelog.diary.models import InsulinKind
from lifelog.diary.timelines import timeline_of
from lifelog.simulations.answers import basis_for, curves_answer, range_notes
from lifelog.simulations.models import SimulationKind
from lifelog.simulations.serializers import HOURS, MOST_MEAL_CARBS_G, MOST_MEALTIME_UNITS, MOST_UNITS, several
from predictors.glucose_model.fitting import FIT_DAYS, TooLittleData
from predictors.glucose_model.past_day import Change, replayed
from predictors.glucose_model.plans import Plan
from predictors.glucose_model.what_if import HISTORY_MIN
from predictors.horizons import LOW_MG_DL
from predictors.ledger import Ledger
from predictors.ledger.intake import dose_pieces, meal_pieces, with_carbs
from predictors.timeline import to_datetime, to_minutes
from simulation.absorption import Food, Meal
from simulation.insulin import BOLUS, Dose

LEAD_IN = timedelta(hours=1)
SAME_MOMENT_MIN = 1 / 60


class ChangeSerializer(SpellChecked):
    amount: str
    logged_at = PastTime(default=None, allow_null=True, help_text="The entry's time. Without it, one is added.")
    time = PastTime(default=None, allow_null=True, help_text="Its new time. Without it, it stays.")

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        for name in () if values["logged_at"] else ("time", self.amount):
            if values[name] is None:
                raise serializers.ValidationError(
                    {name: "An entry that is added needs this. To change one, send logged_at."}
                )
        return values


class MealChangeSerializer(ChangeSerializer):
    amount = "carbs_g"
    carbs_g = Number((0, MOST_MEAL_CARBS_G), default=None, allow_null=True, help_text="Without it, it stays.")


class DoseChangeSerializer(ChangeSerializer):
    amount = "units"
    kind = serializers.ChoiceField(InsulinKind.choices, default=BOLUS)
    units = Number((0, MOST_UNITS), default=None, allow_null=True, help_text="Without it, it stays.")

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        if values["kind"] == BOLUS and (values["units"] or 0) > MOST_MEALTIME_UNITS:
            raise serializers.ValidationError({"units": f"Over {MOST_MEALTIME_UNITS} units at once is not simulated."})
        return super().validate(values)


class ReplaySerializer(SpellChecked):
    start = PastTime(default=None, allow_null=True, help_text="If not given, an hour before the first change.")
    hours = Number(HOURS, default=12.0, help_text="It stops at the present, if that comes first.")
    meals = several(MealChangeSerializer)
    insulin = several(DoseChangeSerializer)

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        changes = {f"{name}[{place}]": row for name in ("meals", "insulin") for place, row in enumerate(values[name])}
        times = {
            f"{field}.{key}": row[key] for field, row in changes.items() for key in ("logged_at", "time") if row[key]
        }
        if not times and not values["start"]:
            raise serializers.ValidationError({"start": "Send a start, or a meal or a dose to change."})
        start = values["start"] or min(times.values()) - LEAD_IN
        end = min(start + timedelta(hours=values["hours"]), self.context["now"])
        for field, moment in times.items():
            if not start <= moment <= end:
                raise serializers.ValidationError({field: "It is outside the hours that are replayed."})
        ledger, seen = ledger_in_hindsight(self.context["patient"], start=start, end=end), set[int]()
        for field, row in changes.items():
            row.update({key: row[key] and to_minutes(row[key]) for key in ("logged_at", "time")})
            entries = {id(entry) for entry in _logged(ledger, row)}
            if row["logged_at"] and (not entries or entries & seen):
                why = "That entry is changed twice." if entries else "The diary has no such entry at that time."
                raise serializers.ValidationError({f"{field}.logged_at": why})
            seen |= entries
        period = {"start": to_minutes(start), "end": to_minutes(end)}
        return {"kind": SimulationKind.REPLAY, **period, "meals": values["meals"], "insulin": values["insulin"]}


def replay_result(*, patient: Patient, asked: dict[str, Any], now: datetime) -> dict[str, Any]:
    start, end = to_datetime(asked["start"]), to_datetime(asked["end"])
    # The readings just outside it bridge the gaps at its two ends.
    timeline = timeline_of(patient, start=start - timedelta(minutes=HISTORY_MIN), end=end + LEAD_IN)
    basis, change = (
        basis_for(patient, timeline, at=end, now=now),
        _change(ledger_in_hindsight(patient, start=start, end=end), asked),
    )
    compared = replayed(timeline, basis.body, basis.margins, change, start_min=asked["start"], end_min=asked["end"])
    notes = ["Everything else happens as it did, logged or not. Nobody reacts to the changed glucose."]
    if (compared.unchanged.mg_dl < LOW_MG_DL).any():
        notes.append("Whatever was eaten for the real low is still eaten, even if the change avoids that low.")
    if any(dose.automatic for dose in timeline.doses) or len(timeline.basal_rates):
        notes.append("The pump gives what it gave. One that doses by itself would have answered the change.")
    if basis.fit and now - start > timedelta(days=FIT_DAYS):
        notes.append("The model is fitted to the last two weeks, and this day is older.")
    notes += range_notes(compared.planned.mg_dl)
    return basis.answer(notes, tries_insulin=bool(asked["insulin"])) | curves_answer(compared, start)


def _logged(ledger: Ledger, row: dict[str, Any]) -> list[Any]:
    """Entries of one kind at one moment are changed as one."""
    entries: Sequence[Meal | Dose] = (
        [dose for dose in ledger.doses if dose.kind == row["kind"]] if "kind" in row else ledger.meals
    )
    return [each for each in entries if row["logged_at"] and abs(each.time_min - row["logged_at"]) < SAME_MOMENT_MIN]


def _change(ledger: Ledger, asked: dict[str, Any]) -> Change:
    def plan(meals: list[Meal], doses: list[Dose]) -> Plan:
        pieces = (
            (piece for meal in meals for piece in meal_pieces(meal)),
            (p for dose in doses for p in dose_pieces(dose)),
        )
        return Plan(tuple(pieces[0]), tuple(pieces[1]))

    if any(row["logged_at"] and not _logged(ledger, row) for row in (*asked["meals"], *asked["insulin"])):
        raise TooLittleData("An entry that was to be changed is no longer in the diary.")
    was_eaten, was_given = (
        [each for row in asked[name] for each in _logged(ledger, row)] for name in ("meals", "insulin")
    )
    eaten = [meal for row in asked["meals"] for meal in _meals_instead(_logged(ledger, row), row)]
    given = [dose for row in asked["insulin"] for dose in _doses_instead(_logged(ledger, row), row)]
    return Change(taken_out=plan(was_eaten, was_given), put_in=plan(eaten, given))


def _meals_instead(logged: list[Meal], row: dict[str, Any]) -> Iterator[Meal]:
    meals = logged or [Meal(row["time"], (Food(0.0),))]
    for meal, grams in zip(meals, _shared_out(row["carbs_g"], [meal.carbs_g for meal in meals]), strict=True):
        yield replace(with_carbs(meal, grams), time_min=row["time"] or meal.time_min)


def _doses_instead(logged: list[Dose], row: dict[str, Any]) -> Iterator[Dose]:
    doses = logged or [Dose(row["time"], 0.0, row["kind"])]
    for dose, units in zip(doses, _shared_out(row["units"], [dose.units for dose in doses]), strict=True):
        yield replace(dose, units=units, time_min=row["time"] or dose.time_min)


def _shared_out(total: float | None, amounts: list[float]) -> list[float]:
    if total is None:
        return amounts
    return [total * (amount / sum(amounts) if sum(amounts) else 1 / len(amounts)) for amount in amounts]
