"""Working through many patients, so that one's fault keeps no other from their turn."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from uuid import UUID

from django.db import connection

from lifelog.api.pacing import short_transaction

PASSED_OVER_FOR = timedelta(seconds=5)

logger = logging.getLogger(__name__)
# In memory, so that the work stays overdue in the database, where the health check finds it.
_failed_at: dict[UUID, datetime] = {}


def together_or_apart(work: Callable[[Sequence[UUID]], None], patient_ids: Sequence[UUID], now: datetime) -> None:
    """All in one transaction or, if that fails, each in their own."""
    if len(patient_ids) > 1:
        with together_if_possible():
            with short_transaction():
                work(patient_ids)
            return
    for patient_id in patient_ids:
        with apart_from_the_others(patient_id, now), short_transaction():
            work([patient_id])


@contextmanager
def together_if_possible() -> Iterator[None]:
    """After a fault the caller goes on one by one, which shows whose it is."""
    try:
        yield
    except Exception as error:
        _raise_if_everyones()
        logger.warning("Patients who were taken together are now taken one by one (%s)", type(error).__name__)


@contextmanager
def apart_from_the_others(patient_id: UUID, now: datetime) -> Iterator[None]:
    try:
        yield
    except Exception:
        _raise_if_everyones()
        logger.exception("Could not judge the alerts of patient %s", patient_id)
        _failed_at[patient_id] = now


def failed_lately(now: datetime) -> list[UUID]:
    for patient_id, failed_at in _failed_at.copy().items():
        if abs(now - failed_at) > PASSED_OVER_FOR:
            _failed_at.pop(patient_id, None)
    return list(_failed_at)


def _raise_if_everyones() -> None:
    if connection.connection is None or not connection.is_usable():
        raise  # the fault that is being handled
