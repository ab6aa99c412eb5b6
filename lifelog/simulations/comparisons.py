"""Basal insulin profiles side by side over a patient's usual days: what may be asked, and each one's time in range."""

from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
from rest_framework import serializers

from lifelog.accounts.models import Patient
from lifelog.api.fields import Number, SpellChecked
from lifelog.diary.limits import BASAL_UNITS_PER_HOUR
from lifelog.diary.therapies import minute_of_day, segments_of
from lifelog.diary.therapy_serializers import Clock, Schedule
from lifelog.diary.timelines import timeline_of
from lifelog.simulations.answers import basis_for, range_notes
from lifelog.simulations.models import SimulationKind
from lifelog.simulations.serializers import MOST_UNITS
from predictors.glucose_model.band import Course
from predictors.glucose_model.usual_days import MOST_DAYS, READS_BACK_MIN, BasalProfile, usual_days
from predictors.insights.metrics import HIGH_MG_DL, LOW_MG_DL, VERY_LOW_MG_DL
from predictors.timeline import to_datetime, to_minutes
from simulation.basal_profiles import slow_units
from simulation.insulin import LONG_ACTING, Dose, product_key
from simulation.palumbo import STEP_MIN

MOST_PROFILES, MOST_INJECTIONS = 4, 4
AS_LOGGED = "As logged"
SHOWN_EVERY_STEPS = 3


class InjectionSerializer(SpellChecked):
    at = Clock()
    units = Number((0, MOST_UNITS))
    product = serializers.CharField(max_length=100, help_text="A long-acting or premixed insulin that is taken daily.")

    def validate_product(self, name: str) -> str:
        if product_key(name) in (None, "weekly") or not slow_units(Dose(0.0, 1.0, LONG_ACTING, name)):
            raise serializers.ValidationError("Not a known long-acting or premixed insulin that is taken daily.")
        return name


class ProfileSerializer(SpellChecked):
    name = serializers.CharField(max_length=60, default="", allow_blank=True)
    injections = serializers.ListSerializer(child=InjectionSerializer(), default=list, max_length=MOST_INJECTIONS)  # type: ignore[var-annotated]
    basal = Schedule(BASAL_UNITS_PER_HOUR, "units an hour", help_text="A pump's schedule, in units an hour.")

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        if not values["injections"] and not values["basal"]:
            raise serializers.ValidationError({"injections": "A profile needs an injection or a pump schedule."})
        if sum(each["units"] for each in values["injections"]) > MOST_UNITS:
            raise serializers.ValidationError({"injections": f"A day has at most {MOST_UNITS} units in all."})
        return values


class ComparisonSerializer(SpellChecked):
    days = serializers.IntegerField(
        min_value=1, max_value=MOST_DAYS, default=3, help_text="The most usual of the last 7."
    )
    profiles = serializers.ListSerializer(child=ProfileSerializer(), min_length=1, max_length=MOST_PROFILES)  # type: ignore[var-annotated]

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        return {"kind": SimulationKind.COMPARISON, **values}


def comparison_result(*, patient: Patient, asked: dict[str, Any], now: datetime) -> dict[str, Any]:
    timeline, today = (
        timeline_of(patient, start=now - timedelta(minutes=READS_BACK_MIN), end=now),
        now.astimezone(patient.zone).date(),
    )
    midnights = [
        datetime.combine(today - timedelta(days=back), time(), patient.zone) for back in range(MOST_DAYS, 0, -1)
    ]
    basis = basis_for(patient, timeline, at=now, now=now)
    found = usual_days(
        timeline,
        basis.body,
        basis.margins,
        [_profile(each) for each in asked["profiles"]],
        midnights_min=np.array([to_minutes(each) for each in midnights]),
        days=asked["days"],
    )
    notes = [
        "Each profile replaces all long-acting insulin, premixes and pump rates, and has been in use for days.",
        "Meals, doses and all that was not logged happen as they did. Nobody treats a new low or corrects a new high.",
        *range_notes(np.array([course.mg_dl for course in found.courses])),
    ]
    if len(found.midnights_min) < asked["days"]:
        notes.append(
            f"Only {len(found.midnights_min)} of the last days had enough readings, and their basal insulin logged."
        )
    if any(dose.automatic for dose in timeline.doses):
        notes.append("A loop's own boluses stay as they were, though it would have answered the change.")
    names = [AS_LOGGED, *(each["name"] or f"Profile {place}" for place, each in enumerate(asked["profiles"], 1))]
    return basis.answer(notes, tries_insulin=True) | {
        "days": [to_datetime(each).astimezone(patient.zone).date().isoformat() for each in found.midnights_min],
        "profiles": [_summary(*each) for each in zip(names, found.daily_units, found.courses, strict=True)],
    }


def _profile(asked: dict[str, Any]) -> BasalProfile:
    doses = (
        Dose(minute_of_day(each["at"]), each["units"], LONG_ACTING, each["product"]) for each in asked["injections"]
    )
    return BasalProfile(tuple(doses), segments_of(asked["basal"]) or ())


def _summary(name: str, daily_units: float, course: Course) -> dict[str, Any]:
    known = np.isfinite(course.mg_dl)
    mg_dl, lowest = course.mg_dl[known].round(), course.edges(0.0)[0][known].round()
    shares = {
        "percent_in_range": (mg_dl >= LOW_MG_DL) & (mg_dl <= HIGH_MG_DL),
        "percent_below_70": mg_dl < LOW_MG_DL,
        "percent_below_54": mg_dl < VERY_LOW_MG_DL,
        "percent_above_180": mg_dl > HIGH_MG_DL,
        "percent_below_70_at_worst": lowest < LOW_MG_DL,
    }
    shown = [step for step in range(0, len(known), SHOWN_EVERY_STEPS) if known[step].any()]
    return {
        "name": name,
        "daily_units": round(daily_units, 1),
        "mean_mg_dl": round(float(mg_dl.mean()), 1),
        **{key: round(100 * float(chosen.mean()), 1) for key, chosen in shares.items()},
        "points": [
            {"minutes": STEP_MIN * step, "mg_dl": round(float(np.nanmean(course.mg_dl[step])), 1)} for step in shown
        ],
    }
