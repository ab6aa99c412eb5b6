"""Each patient's fit of the glucose model: when it is due, making it, and saying how good it is."""

import logging
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

import numpy as np
from django.conf import settings
from django.db.models import Exists, OuterRef, QuerySet

from lifelog.accounts.models import DiabetesType, Patient
from lifelog.celery import SIMULATIONS_QUEUE, app
from lifelog.database.vanished import unless_deleted
from lifelog.diary.models import Reading, ReadingKind
from lifelog.diary.therapies import therapies_of
from lifelog.diary.timelines import timeline_of
from lifelog.diary.waiting_line import while_nobody_waits
from lifelog.forecasts.networks import forecaster
from lifelog.shares import EVERYONE, Share
from lifelog.simulations.models import GlucoseFit
from predictors.bases import SENSOR
from predictors.glucose_model.body import TYPICAL_WEIGHT_KG
from predictors.glucose_model.fitting import FIT_DAYS, LEAST_DAYS, TOO_FEW_DAYS, Fit, TooLittleData, fit_person
from predictors.glucose_model.population import Typical, read_population
from predictors.glucose_model.trials import foreseen
from predictors.glucose_model.what_if import HISTORY_MIN
from predictors.ledger.therapy import scheduled
from predictors.sizes import Sizes
from predictors.timeline import Timeline, to_minutes
from simulation.arrays import Floats
from simulation.units import MINUTES_PER_DAY as DAY

FIT_ONE_TASK = "lifelog.simulations.tasks.fit_one"
METHOD = 2  # fits of release 0.1.0 show too little of a dose's effect, and are made again
FIT_LASTS = timedelta(days=1)
MOST_AT_ONCE = 10  # so that an import never waits long behind these
MAKE_OWN_INSULIN = (DiabetesType.TYPE_2, DiabetesType.GESTATIONAL, DiabetesType.PREDIABETES, DiabetesType.NONE)

logger = logging.getLogger(__name__)


def weight_of(patient: Patient) -> float:
    return patient.weight_kg or TYPICAL_WEIGHT_KG


def settings_of(patient: Patient, now: datetime) -> Sizes:
    """The lasting schedules' means over a day, so that neither the hour nor a day of sport calls for a new fit."""
    lasting = [each for each in therapies_of(patient, start=now, end=now) if not each.duration_min]

    def mean_of(name: str) -> float | None:
        starts, values = scheduled(lasting, name, to_minutes(now), to_minutes(now) + DAY)
        mean = np.average(values, weights=np.diff(starts, append=to_minutes(now) + DAY))
        return None if np.isnan(mean) else float(f"{mean:.3g}")

    return Sizes(patient.weight_kg, mean_of("sensitivity"), mean_of("carb_ratio"))


def typical_type(patient: Patient, timeline: Timeline) -> int:
    """Someone of unknown type who logs meals for days, and never insulin, must be making their own."""
    never_doses = len(timeline.meals) >= LEAST_DAYS and not timeline.doses and not len(timeline.basal_rates)
    unknown = patient.diabetes_type == DiabetesType.UNKNOWN
    return 2 if patient.diabetes_type in MAKE_OWN_INSULIN or (unknown and never_doses) else 1


def typical_for(patient: Patient, timeline: Timeline) -> Typical:
    return read_population(settings.MODEL_DIR)[typical_type(patient, timeline)]


def fit_in_force(patient: Patient, *, now: datetime) -> GlucoseFit | None:
    """One that is old, or was made for another weight, type or therapy, or by an older method, does not count."""
    row = GlucoseFit.objects.filter(patient=patient, fitted_at__gt=now - 2 * FIT_LASTS).first()
    return row if row and row.profile == _profile(patient, now) else None


def fit_of(row: GlucoseFit | None) -> Fit | None:
    return Fit.from_json(row.content) if row and row.content else None


def fit_ensure(*, patient: Patient, now: datetime) -> GlucoseFit:
    """For a what-if, which should not miss a history that was imported a moment ago."""
    row = fit_in_force(patient, now=now)
    return row if row and row.content else fit_make(patient=patient, now=now)


def fit_looked_for(*, patient: Patient, now: datetime) -> GlucoseFit | None:
    """The one in force. Without one, the patient need not wait their turn, which is long on a busy server."""
    row = fit_in_force(patient, now=now)
    if row is None:
        with suppress(Exception):  # Redis is down, and their turn still comes
            app.signature(FIT_ONE_TASK, args=[str(patient.pk)], queue=SIMULATIONS_QUEUE).apply_async()
    return row


def fit_catch_up(*, patient_id: UUID, now: datetime) -> None:
    for patient in _with_enough_readings(now).filter(pk=patient_id):
        if fit_in_force(patient, now=now) is None:
            fit_make(patient=patient, now=now)


def fits_refresh(*, now: datetime, share: Share = EVERYONE) -> None:
    fresh = GlucoseFit.objects.filter(patient=OuterRef("pk"), fitted_at__gt=now - FIT_LASTS, profile__method=METHOD)
    has_fresh = Exists(fresh.exclude(why_none=TOO_FEW_DAYS, fitted_at__lt=now - timedelta(hours=1)))
    for patient in while_nobody_waits(_with_enough_readings(now).filter(share.of_rows(), ~has_fresh)[:MOST_AT_ONCE]):
        with unless_deleted():
            fit_make(patient=patient, now=now)


def _with_enough_readings(now: datetime) -> QuerySet[Patient]:
    readings = Reading.objects.filter(patient=OuterRef("pk"), kind=ReadingKind.CGM)
    return Patient.objects.filter(
        Exists(readings.filter(time__gt=now - FIT_LASTS)),
        Exists(readings.filter(time__range=(now - timedelta(days=FIT_DAYS), now - timedelta(days=LEAST_DAYS)))),
    )


def fit_make(*, patient: Patient, now: datetime) -> GlucoseFit:
    content, why_none = None, ""
    try:
        timeline = timeline_of(patient, start=now - timedelta(days=FIT_DAYS, minutes=HISTORY_MIN), end=now)
        content = fit_person(
            timeline,
            end_min=to_minutes(now),
            prior=typical_for(patient, timeline).traits,
            weight_kg=weight_of(patient),
            settings=settings_of(patient, now),
            foresee=_foreseen,
        ).to_json()
    except TooLittleData as error:
        why_none = str(error)
    except Exception:
        # Stored all the same, or this patient would be first in line for ever.
        logger.exception("Could not fit the glucose model to patient %s", patient.pk)
        why_none = "The fit failed, and will be tried again."
    made = {"fitted_at": now, "profile": _profile(patient, now), "content": content, "why_none": why_none}
    return GlucoseFit.objects.update_or_create(patient=patient, defaults=made)[0]


def fit_report(row: GlucoseFit | None) -> dict[str, Any]:
    """The fitted values stay out of it: they would read as a correction factor and a carbohydrate ratio."""
    fit = fit_of(row)
    reason = fit.fault if fit else row.why_none if row else f"There is no fit yet. {TOO_FEW_DAYS}"
    figures = ("error_mg_dl", "last_value_error_mg_dl", "drift_error_mg_dl", "fitted_days", "scored_days")
    return {
        "quality": "none" if fit is None else "poor" if fit.fault else "good",
        "reason": reason,
        "covers_doses": bool(fit and fit.knows_doses),
        "dose_reason": fit.dose_fault if fit else reason,
        **{name: round(getattr(fit, name), 1) if fit else None for name in figures},
    }


def _foreseen(timeline: Timeline, at_min: Floats) -> Floats:
    try:
        return foreseen(forecaster(SENSOR), timeline, at_min)
    except Exception:
        logger.exception("The fit is scored without the forecast")
        return np.zeros((0, len(at_min)))


def _profile(patient: Patient, now: datetime) -> dict[str, Any]:
    return {"method": METHOD, "diabetes_type": str(patient.diabetes_type), **asdict(settings_of(patient, now))}
