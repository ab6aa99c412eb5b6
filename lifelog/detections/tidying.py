"""Deleting what is no longer needed, so that neither suggestions nor motion pile up."""

from datetime import datetime, timedelta

from django.db.models import QuerySet

from lifelog.api.pacing import short_transaction
from lifelog.delivery.models import SUGGESTION, Delivery
from lifelog.detections.models import Suggestion, WristMinute, WristPiece
from lifelog.detections.selectors import OPEN_FOR

PART_MINUTE_WAITS = timedelta(minutes=10)  # for the rest of its samples
UNREAD_WAITS = timedelta(days=1)  # for a worker
ROWS_PER_TRANSACTION = 1000


def leftovers_delete(*, now: datetime) -> None:
    """An answered suggestion is kept as long as an open one: by then no detector looks at its time again."""
    _delete(Suggestion.objects.filter(end__lte=now - OPEN_FOR))
    _delete(WristPiece.objects.filter(is_read=True, received_at__lt=now - PART_MINUTE_WAITS))
    _delete(WristPiece.objects.filter(received_at__lt=now - UNREAD_WAITS))
    _delete(WristMinute.objects.filter(was_eating=None, minute__lt=now - OPEN_FOR))
    _delete(Delivery.objects.filter(alert=None, payload__type=SUGGESTION, expires_at__lt=now))


def _delete(rows: QuerySet) -> None:
    while keys := list(rows.values_list("pk", flat=True)[:ROWS_PER_TRANSACTION]):
        with short_transaction():
            rows.model.objects.filter(pk__in=keys).delete()
