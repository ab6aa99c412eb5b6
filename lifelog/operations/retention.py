"""Deleting what would otherwise grow without the diary. docs/hosting/operating.md says what is kept, and why."""

import time
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.conf import settings
from django.contrib.sessions.models import Session
from django.db.models import Exists, OuterRef, QuerySet

from lifelog.accounts.models import Patient
from lifelog.api.pacing import short_transaction
from lifelog.delivery.models import Delivery, Device, Progress
from lifelog.forecasts.models import Forecast, PastForecasts
from lifelog.forecasts.track_records import forecasts_pack, patients_to_pack
from lifelog.imports.models import Import, ImportStatus
from lifelog.nightscout.models import Change, Document
from lifelog.nightscout.values import DEVICE_STATUS, V3_COLLECTIONS, epoch_ms
from lifelog.sharing.models import Invitation

FIRST = UUID(int=0)
PATIENTS_AT_ONCE, ROWS_PER_TRANSACTION = 100, 500
TURN_S = 2.0
KEEP_CHANGES = timedelta(days=30)  # for an app that was offline to catch up by
KEEP_THE_SPENT = timedelta(days=90)  # long enough for their owners to see what became of them


def expired_delete(*, now: datetime, after: UUID = FIRST) -> UUID | None:
    """Work for one turn, on the patients after this one. Returns where the next turn starts, or None when done."""
    ends = time.monotonic() + TURN_S
    if after == FIRST and not _delete_until(ends, _of_nobody(now)):
        return FIRST
    # The big tables are indexed by patient and time. One more index, by time alone, would slow every reading.
    in_order = Patient.objects.order_by("pk").values_list("pk", flat=True)
    while patient_ids := list(in_order.filter(pk__gt=after)[:PATIENTS_AT_ONCE]):
        if not (_delete_until(ends, _of_patients(patient_ids, now)) and _pack_until(ends, patient_ids, now)):
            return after
        after = patient_ids[-1]
        if time.monotonic() > ends:
            return after
    return None


def _of_patients(patient_ids: list[UUID], now: datetime) -> Iterator[QuerySet[Any]]:
    newer = Forecast.objects.filter(patient=OuterRef("patient"), based_on__gt=OuterRef("based_on"))
    yield Forecast.objects.filter(Exists(newer), patient__in=patient_ids, based_on__lt=now - settings.KEEP_FORECASTS)
    yield PastForecasts.objects.filter(patient__in=patient_ids, last_based_on__lt=now - settings.KEEP_FORECASTS)
    statuses = Document.objects.filter(patient__in=patient_ids, collection=DEVICE_STATUS)
    yield statuses.filter(time__lt=now - settings.KEEP_DEVICE_STATUS)
    changes = Change.objects.filter(patient__in=patient_ids, collection__in=V3_COLLECTIONS)
    yield changes.filter(modified_ms__lt=epoch_ms(now - KEEP_CHANGES))


def _of_nobody(now: datetime) -> Iterator[QuerySet[Any]]:
    yield Delivery.objects.filter(created_at__lt=now - settings.KEEP_DELIVERIES).exclude(progress=Progress.PENDING)
    yield Session.objects.filter(expire_date__lt=now)
    yield Device.objects.filter(retired_at__lt=now - KEEP_THE_SPENT)
    yield Invitation.objects.filter(accepted_at=None, expires_at__lt=now - KEEP_THE_SPENT)
    yield Import.objects.filter(status=ImportStatus.FAILED, touched_at__lt=now - KEEP_THE_SPENT)


def _delete_until(ends: float, kinds: Iterator[QuerySet[Any]]) -> bool:
    """Whether all are gone. It stops only after a full batch, so every turn gets somewhere."""
    for rows in kinds:
        while keys := list(rows.order_by().values_list("pk", flat=True)[:ROWS_PER_TRANSACTION]):
            with short_transaction():
                rows.filter(pk__in=keys).only("pk").delete()  # asked again, since a device may have come back
            if len(keys) < ROWS_PER_TRANSACTION:
                break
            if time.monotonic() > ends:
                return False
    return True


def _pack_until(ends: float, patient_ids: list[UUID], now: datetime) -> bool:
    """Whether all of these patients' old forecasts are packed."""
    for patient_id in patients_to_pack(patient_ids, now):
        has_more = True
        while has_more:
            has_more = forecasts_pack(patient_id=patient_id, now=now)
            if time.monotonic() > ends:
                return False
    return True
