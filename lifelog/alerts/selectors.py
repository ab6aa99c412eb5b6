from collections.abc import Collection, Sequence
from typing import Any
from uuid import UUID

from django.db.models import OuterRef, Prefetch, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils import timezone

from lifelog.accounts.models import Patient
from lifelog.alerts.models import Alarm, Alert, AlertSettings, Snooze
from lifelog.queries import compiled


def alert_settings_of(patient: Patient) -> AlertSettings:
    return alert_settings_by_patient([patient])[patient.pk]


def alert_settings_by_patient(patients: Sequence[Patient]) -> dict[UUID, AlertSettings]:
    stored = {each.pk: each for each in _settings([patient.pk for patient in patients])}
    found = {patient.pk: stored.get(patient.pk) or AlertSettings() for patient in patients}
    for patient in patients:
        found[patient.pk].patient = patient
    return found


@compiled
def _settings(patient_ids: Collection[UUID]) -> Any:
    return AlertSettings.objects.filter(pk__in=patient_ids)


def as_seen_by(user_id: UUID, alerts: QuerySet[Alert]) -> QuerySet[Alert]:
    """With the fields that differ from one recipient to the next."""
    alarm = Alarm.objects.filter(alert=OuterRef("pk"), user_id=user_id)
    snooze = Snooze.objects.filter(
        patient=OuterRef("patient"), kind=OuterRef("kind"), user_id=user_id, until__gt=timezone.now()
    )
    answers = Alarm.objects.exclude(answered_at=None).select_related("user__own_patient").order_by("answered_at")
    return alerts.annotate(
        alarm_count=Coalesce(Subquery(alarm.values("count")), 0), snoozed_until=Subquery(snooze.values("until"))
    ).prefetch_related(Prefetch("alarms", answers, to_attr="answers"))
