"""Each patient's fit of the glucose model: when it is due, making it, and saying how good it is."""

import logging
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db import IntegrityError
from django.db.models import Exists, OuterRef

from lifelog.accounts.models import DiabetesType, Patient
from lifelog.diary.models import Reading, ReadingKind
from lifelog.diary.timelines import timeline_of
from lifelog.simulations.models import GlucoseFit
from predictors.glucose_model.body import TYPICAL_WEIGHT_KG
from predictors.glucose_model.fitting import FIT_DAYS, LEAST_DAYS, TOO_FEW_DAYS, Fit, TooLittleData, fit_person
from predictors.glucose_model.population import Typical, read_population
from predictors.glucose_model.what_if import HISTORY_MIN
from predictors.timeline import Timeline, to_minutes

FIT_LASTS = timedelta(days=1)
MOST_AT_ONCE = 10  # so that an import never waits long behind these
MAKE_OWN_INSULIN = (DiabetesType.TYPE_2, DiabetesType.GESTATIONAL, DiabetesType.PREDIABETES, DiabetesType.NONE)

logger = logging.getLogger(__name__)


def weight_of(patient: Patient) -> float:
    return patient.weight_kg or TYPICAL_WEIGHT_KG


def typical_type(patient: Patient, timeline: Timeline) -> int:
    """Someone of unknown type who logs meals for days, and never insulin, must be making their own."""
    never_doses = len(timeline.meals) >= LEAST_DAYS and not timeline.doses and not len(timeline.basal_rates)
    unknown = patient.diabetes_type == DiabetesType.UNKNOWN
    return 2 if patient.diabetes_type in MAKE_OWN_INSULIN or (unknown and never_doses) else 1


def typical_for(patient: Patient, timeline: Timeline) -> Typical:
    return read_population(settings.MODEL_DIR)[typical_type(patient, timeline)]


def fit_in_force(patient: Patient, *, now: datetime) -> GlucoseFit | None:
    """One that is old, or was made for another weight or type, does not count."""
    row = GlucoseFit.objects.filter(patient=patient, fitted_at__gt=now - 2 * FIT_LASTS).first()
    return row if row and row.profile == _profile(patient) else None


def fit_of(row: GlucoseFit | None) -> Fit | None:
    return Fit.from_json(row.content) if row and row.content else None


def fit_ensure(*, patient: Patient, now: datetime) -> GlucoseFit:
    """For a what-if, which should not miss a history that was imported a moment ago."""
    row = fit_in_force(patient, now=now)
    return row if row and row.content else fit_make(patient=patient, now=now)


def fits_refresh(*, now: datetime) -> None:
    readings = Reading.objects.filter(patient=OuterRef("pk"), kind=ReadingKind.CGM)
    fresh = GlucoseFit.objects.filter(patient=OuterRef("pk"), fitted_at__gt=now - FIT_LASTS)
    due = Patient.objects.filter(
        ~Exists(fresh.exclude(why_none=TOO_FEW_DAYS, fitted_at__lt=now - timedelta(hours=1))),
        Exists(readings.filter(time__gt=now - FIT_LASTS)),
        Exists(readings.filter(time__range=(now - timedelta(days=FIT_DAYS), now - timedelta(days=LEAST_DAYS)))),
    )
    for patient in due[:MOST_AT_ONCE]:
        try:
            fit_make(patient=patient, now=now)
        except IntegrityError:
            logger.info("A patient was deleted during their fit")


def fit_make(*, patient: Patient, now: datetime) -> GlucoseFit:
    content, why_none = None, ""
    try:
        timeline = timeline_of(patient, start=now - timedelta(days=FIT_DAYS, minutes=HISTORY_MIN), end=now)
        prior = typical_for(patient, timeline).traits
        content = fit_person(timeline, end_min=to_minutes(now), prior=prior, weight_kg=weight_of(patient)).to_json()
    except TooLittleData as error:
        why_none = str(error)
    except Exception:
        # Stored all the same, or this patient would be first in line for ever.
        logger.exception("Could not fit the glucose model to patient %s", patient.pk)
        why_none = "The fit failed, and will be tried again."
    made = {"fitted_at": now, "profile": _profile(patient), "content": content, "why_none": why_none}
    return GlucoseFit.objects.update_or_create(patient=patient, defaults=made)[0]


def fit_report(row: GlucoseFit | None) -> dict[str, Any]:
    """The fitted values stay out of it: they would read as a correction factor and a carbohydrate ratio."""
    fit = fit_of(row)
    figures = ("error_mg_dl", "last_value_error_mg_dl", "drift_error_mg_dl", "fitted_days", "scored_days")
    return {
        "quality": "none" if fit is None else "poor" if fit.fault else "good",
        "reason": fit.fault if fit else row.why_none if row else f"There is no fit yet. {TOO_FEW_DAYS}",
        "covers_doses": bool(fit and fit.knows_doses),
        **{name: round(getattr(fit, name), 1) if fit else None for name in figures},
    }


def _profile(patient: Patient) -> dict[str, Any]:
    return {"weight_kg": patient.weight_kg, "diabetes_type": str(patient.diabetes_type)}
