"""Reading therapy settings."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db.models import Exists, OuterRef, Q, Subquery

from lifelog.accounts.models import Patient
from lifelog.diary import models
from lifelog.diary.therapy_serializers import SCHEDULES, zone_named
from lifelog.queries import compiled
from predictors.ledger.therapy import Segments, Therapy
from predictors.timeline import to_minutes


def therapy_records(patient: Patient, *, start: datetime, end: datetime) -> list[models.Therapy]:
    """Those of the period, and the few from before it that still decide something. Oldest first."""
    return _deciding(patient.pk, start, end)


def patients_without_therapy(patient_ids: Collection[UUID]) -> set[UUID]:
    return {patient_id for (patient_id,) in _without_any(patient_ids)}


@compiled
def _without_any(patient_ids: Collection[UUID]) -> Any:
    has_any = Exists(models.Therapy.objects.filter(patient=OuterRef("pk")))
    return Patient.objects.filter(~has_any, pk__in=patient_ids).values_list("pk")


def therapies_of(patient: Patient, *, start: datetime, end: datetime) -> tuple[Therapy, ...]:
    return tuple(
        Therapy(
            time_min=to_minutes(record.time),
            basal=segments_of(record.basal),
            sensitivity=segments_of(record.sensitivity),
            carb_ratio=segments_of(record.carb_ratio),
            zone=zone_named(record.timezone or patient.timezone),
            percent=record.percent,
            shift_min=record.shift_min,
            duration_min=record.duration_min,
        )
        for record in therapy_records(patient, start=start, end=end)
    )


@compiled
def _deciding(patient_id: UUID, start: datetime, end: datetime) -> Any:
    records = models.Therapy.objects.filter(patient_id=patient_id)
    before = records.filter(time__lte=start).order_by("-time", "-pk")
    lasting = before.filter(duration_min=None)
    newest = [before, lasting, *(lasting.filter(**{f"{name}__isnull": False}) for name in SCHEDULES)]
    deciding = Q(*(Q(pk=Subquery(each.values("pk")[:1])) for each in newest), _connector=Q.OR)
    return records.filter(deciding | Q(time__gt=start), time__lte=end).order_by("time", "pk")


def segments_of(listed: Sequence[dict[str, Any]] | None) -> Segments | None:
    if listed is None:
        return None
    return tuple((minute_of_day(each["from"]), each["value"]) for each in listed)


def minute_of_day(clock: str) -> int:
    return 60 * int(clock[:2]) + int(clock[3:])
