"""The record of who has looked at a patient's data."""

import logging
from collections.abc import Collection
from datetime import datetime, timedelta
from uuid import UUID

from django.db import OperationalError
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from lifelog.accounts.access import Action, permitted
from lifelog.accounts.models import Membership, Role
from lifelog.database.vanished import unless_deleted
from lifelog.sharing.models import Look

PRECISION = timedelta(minutes=5)  # so that most reads write nothing

logger = logging.getLogger(__name__)


def access_record(*, user_id: UUID, patient_ids: Collection[UUID]) -> None:
    """Note that the user has read these patients' data. Their owner's own looks are not kept."""
    now = timezone.now()
    _looks_write(_unnoted(now).filter(user_id=user_id, patient_id__in=patient_ids), now)


def access_to_all_record(*, user_ids: Collection[UUID]) -> None:
    """As for open sockets, which carry the data of everyone whom their users see."""
    now = timezone.now()
    _looks_write(_unnoted(now).filter(user_id__in=user_ids), now)


def _unnoted(now: datetime) -> QuerySet[Membership]:
    lately = Look.objects.filter(day=now.date(), last_at__gt=now - PRECISION)
    is_noted = Exists(lately.filter(user=OuterRef("user"), patient=OuterRef("patient")))
    return permitted(Action.VIEW).exclude(role=Role.OWNER).filter(~is_noted)


def _looks_write(members: QuerySet[Membership], now: datetime) -> None:
    looks = [
        Look(patient_id=patient_id, user_id=user_id, day=now.date(), first_at=now, last_at=now)
        for patient_id, user_id in members.order_by("pk").values_list("patient_id", "user_id")
    ]
    try:
        with unless_deleted():
            Look.objects.bulk_create(
                looks, update_conflicts=True, unique_fields=["patient", "user", "day"], update_fields=["last_at"]
            )
    except OperationalError:
        # A busy database must not keep a low from the person who is checking on it.
        logger.exception("Could not record a look")
