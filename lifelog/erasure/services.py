"""Deleting an account or a patient.

Access ends in one short transaction. The rows follow a few at a time, since years of them in one would keep everyone
else's readings out of SQLite, and a sweep finishes what a restart cut off.
"""

from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db import models, transaction
from django.utils import timezone

from lifelog.accounts.access import Action, patients_of, user_ids_of
from lifelog.accounts.models import Membership, Patient, User
from lifelog.api.pacing import short_transaction
from lifelog.connections.models import Connection
from lifelog.delivery.notices import account_deletion_tell, diary_deletion_tell
from lifelog.diary.models import Diary
from lifelog.diary.services import diary_lock
from lifelog.imports.models import Import, ImportStatus, UploadPart
from lifelog.nightscout.models import UploaderSecret
from lifelog.ownership.models import Erasure
from lifelog.publishing import recheck_sockets
from lifelog.sharing.models import Invitation

ROWS_PER_TRANSACTION = 1000
ABANDONED_AFTER = timedelta(seconds=30)
WAYS_IN = (Connection, Membership, Invitation, UploaderSecret)


def account_delete(*, user: User) -> None:
    """With the user's own patient, and each other patient who would be left with no owner."""
    user_id = user.pk
    with transaction.atomic():
        owned = list(patients_of(user_id, Action.MANAGE).order_by("pk").values_list("pk", flat=True))
        for patient_id in owned:
            diary_lock(patient_id=patient_id)  # two owners who leave at once must not each leave it to the other
        patient_ids = {each for each in owned if user_ids_of(each, Action.MANAGE) == [user_id]}
        patient_ids |= {user.own_patient_id} if user.own_patient_id else set()
        account_deletion_tell(user=user, except_of=patient_ids)
        for patient_id in patient_ids:
            _cut_off(patient_id, by=user)
        user.delete()
        transaction.on_commit(lambda: recheck_sockets([user_id]))
    for patient_id in patient_ids:
        _erase(patient_id)


def patient_delete(*, patient: Patient, by: User) -> None:
    with transaction.atomic():
        _cut_off(patient.pk, by=by)
    _erase(patient.pk)


def erasures_finish(*, now: datetime) -> None:
    for patient_id in list(Erasure.objects.filter(touched_at__lte=now - ABANDONED_AFTER).values_list("pk", flat=True)):
        _erase(patient_id)


def _cut_off(patient_id: UUID, *, by: User) -> None:
    diary_lock(patient_id=patient_id)
    user_ids = list(Membership.objects.filter(patient_id=patient_id).values_list("user_id", flat=True))
    if others := set(user_ids) - {by.pk}:
        diary_deletion_tell(patient=Patient.objects.get(pk=patient_id), user_ids=others)
    for model in WAYS_IN:
        model.objects.filter(patient_id=patient_id).delete()
    Import.objects.filter(patient_id=patient_id).update(status=ImportStatus.FAILED, lease=None)  # stops a worker
    Erasure.objects.update_or_create(patient_id=patient_id, defaults={"touched_at": timezone.now()})
    transaction.on_commit(lambda: recheck_sockets(user_ids))


def _erase(patient_id: UUID) -> None:
    _delete_gradually(patient_id, UploadPart.objects.filter(job__patient_id=patient_id), at_a_time=1)
    for relation in Patient._meta.get_fields(include_hidden=True):
        if isinstance(relation, models.ManyToOneRel) and relation.on_delete is models.CASCADE:
            model: Any = relation.related_model
            if model not in (Erasure, Diary):
                rows = model._base_manager.filter(**{relation.field.name: patient_id})
                _delete_gradually(patient_id, rows, ROWS_PER_TRANSACTION)
    with transaction.atomic():
        Diary.objects.filter(pk=patient_id).update(queued_at=None)  # waits for a write that is under way
        # Locked first, or a job could add a row of theirs after those were looked for, and the deletion would fail.
        if patient := Patient.objects.select_for_update().filter(pk=patient_id).first():
            patient.delete()


def _delete_gradually(patient_id: UUID, rows: Any, at_a_time: int) -> None:
    while keys := list(rows.order_by().values_list("pk", flat=True)[:at_a_time]):
        with short_transaction():
            Erasure.objects.filter(pk=patient_id).update(touched_at=timezone.now())
            rows.model._base_manager.filter(pk__in=keys).delete()
