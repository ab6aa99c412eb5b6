"""What the ledger says of a patient: totals, what is on board, and the therapy in force."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from django.utils import timezone

from lifelog.accounts.models import Patient
from lifelog.api.fields import CLOCK_SKEW
from lifelog.diary.models import CarbCorrection
from lifelog.diary.therapies import therapies_of
from lifelog.diary.timelines import MEAL_REACH, ledger_between
from predictors.features.logs import carb_features, insulin_features, mealtime_doses
from predictors.insights.sensitivity import basal_rate_at
from predictors.ledger import Ledger, Totals
from predictors.ledger.coverage import LONG_ACTING_GAP_MIN
from predictors.ledger.therapy import Settings, Therapy, settings_at
from predictors.sizes import Sizes
from predictors.timeline import Timeline, to_minutes

# What comes next can correct a meal, or show that a quiet stretch was not a gap in the log.
HINDSIGHT = timedelta(minutes=LONG_ACTING_GAP_MIN)
LOGGED_LATELY = timedelta(days=1)


@dataclass(frozen=True)
class OnBoard:
    """As the forecast counts them. None where none has been logged for a day."""

    insulin_units: float | None  # mealtime insulin, without basal
    carbs_g: float | None
    basal_units_per_hour: float | None


def ledger_in_hindsight(patient: Patient, *, start: datetime, end: datetime) -> Ledger:
    return ledger_between(patient, start=start, end=end + HINDSIGHT)


def totals_of(patient: Patient, *, start: datetime, end: datetime, now: datetime | None = None) -> Totals:
    """What is still to run is not counted. What a fast clock has just logged is."""
    now = now or timezone.now()
    until = min(end, now + CLOCK_SKEW)
    start = min(start, until)
    ledger = ledger_in_hindsight(patient, start=start, end=until)
    return ledger.totals(to_minutes(start), to_minutes(until), running_until_min=to_minutes(now))


def carbs_taken_back(patient: Patient, *, start: datetime, end: datetime) -> float:
    """Grams that corrections took off the meals begun in the period."""
    if not CarbCorrection.objects.filter(patient=patient, time__range=(start, end + MEAL_REACH)).exists():
        return 0.0
    taken = ledger_in_hindsight(patient, start=start, end=end).taken_back
    return float(taken.between(to_minutes(start), to_minutes(end) - 1e-6).value.sum())


def on_board_now(patient: Patient, *, now: datetime) -> OnBoard:
    until = now + CLOCK_SKEW
    timeline = ledger_between(patient, start=now - LOGGED_LATELY, end=until).onto(Timeline()).given_by(to_minutes(now))
    at_min, until_min = np.array([to_minutes(now)]), np.array([to_minutes(until)])
    (rate,) = basal_rate_at(timeline.basal_rates, at_min)
    has_insulin = len(mealtime_doses(timeline))
    return OnBoard(
        insulin_units=float(insulin_features(timeline, at_min, until_min).on_board[0]) if has_insulin else None,
        carbs_g=float(carb_features(timeline, at_min, until_min).on_board[0]) if timeline.meals else None,
        basal_units_per_hour=None if np.isnan(rate) else float(rate),
    )


def therapy_at(patient: Patient, now: datetime) -> Settings:
    return settings_at(therapies_of(patient, start=now, end=now), to_minutes(now))


def sizes_under(patient: Patient, therapies: Sequence[Therapy], now: datetime) -> Sizes:
    therapy = settings_at(therapies, to_minutes(now)) if therapies else Settings(None, None, None)
    return Sizes(patient.weight_kg, therapy.sensitivity_mg_dl_per_unit, therapy.carb_ratio_g_per_unit)
