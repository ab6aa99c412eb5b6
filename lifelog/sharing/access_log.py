"""The record of who has looked at a patient's data."""

import logging
from collections.abc import Collection
from datetime import timedelta
from uuid import UUID

from django.db import OperationalError
from django.utils import timezone

from lifelog.accounts.access import Action, permitted
from lifelog.accounts.models import Role
from lifelog.database.vanished import unless_deleted
from lifelog.sharing.models import Look

PRECISION = timedelta(minutes=5)  # so that most reads write nothing

logger = logging.getLogger(__name__)


def access_record(*, user_id: UUID, patient_ids: Collection[UUID]) -> None:
    """Note that the user has read these patients' data. Their owner's own looks are not kept."""
    now = timezone.now()
    noted = Look.objects.filter(user_id=user_id, day=now.date(), last_at__gt=now - PRECISION).values("patient_id")
    shared = permitted(Action.VIEW).filter(user_id=user_id, patient_id__in=patient_ids).exclude(role=Role.OWNER)
    looks = [
        Look(patient_id=patient_id, user_id=user_id, day=now.date(), first_at=now, last_at=now)
        for patient_id in shared.exclude(patient_id__in=noted).order_by("pk").values_list("patient_id", flat=True)
    ]
    try:
        with unless_deleted():
            Look.objects.bulk_create(
                looks, update_conflicts=True, unique_fields=["patient", "user", "day"], update_fields=["last_at"]
            )
    except OperationalError:
        # A busy database must not keep a low from the person who is checking on it.
        logger.exception("Could not record a look")
