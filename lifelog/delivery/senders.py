"""Threads that send, a few for each service, so that one that hangs delays neither the others nor their process.

`attempts` is imported only when there is something to send, since the channels' libraries are slow to load.
"""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial

from django.conf import settings
from django.db import Error, connection
from django.db.models import Count, QuerySet
from django.utils import timezone

from lifelog.delivery.models import Attempt, Delivery, Outcome, Progress

SENDERS_PER_SERVICE = 8
RECORD_AGAIN_AFTER_S = (0.5, 1, 2, 4, 8)

logger = logging.getLogger(__name__)
_free: dict[str, threading.Semaphore] = defaultdict(lambda: threading.Semaphore(SENDERS_PER_SERVICE))
_may_keep_connection = threading.Semaphore(SENDERS_PER_SERVICE)


def senders_start(*, overdue_by: timedelta = timedelta()) -> None:
    """Returns at once. The threads claim their own work, so nothing is lost with them but a lease."""
    for service, waiting in deliveries_due_by(timezone.now() - overdue_by).values_list("service").annotate(Count("pk")):
        for _ in range(waiting):
            if not _free[service].acquire(blocking=False):
                break
            try:
                threading.Thread(target=_sender, args=[service], name="sender", daemon=True).start()
            except RuntimeError:
                _free[service].release()
                raise


def deliveries_send_here() -> None:
    """Send what is due from the calling thread, for eager tasks."""
    from lifelog.delivery.attempts import attempt_begin, attempt_finish, attempt_send

    for service in set(deliveries_due_by(timezone.now()).values_list("service", flat=True)):
        while attempt := attempt_begin(service=service):
            attempt_finish(attempt=attempt, result=attempt_send(attempt))


def deliveries_due_by(moment: datetime) -> QuerySet[Delivery]:
    return _pending().filter(due_at__lte=moment)


def deliveries_bring_forward(*, now: datetime) -> None:
    """After the clock was set back. One that is being sent keeps a whole lease, so that it is not sent twice."""
    from lifelog.delivery.attempts import LEASE_IN_TIMEOUTS

    later = _pending().filter(due_at__gt=now)
    under_way = Attempt.objects.filter(delivery__in=later, outcome=Outcome.STARTED).values("delivery")
    lease_ends = now + timedelta(seconds=LEASE_IN_TIMEOUTS * settings.DELIVERY_TIMEOUT_S)
    later.filter(pk__in=under_way, due_at__gt=lease_ends).update(due_at=lease_ends)
    # What was made since the clock changed has the right times already.
    later.filter(created_at__gt=now).exclude(pk__in=under_way).update(due_at=now)
    later.filter(attempts__finished_at__gt=now).exclude(pk__in=under_way).update(due_at=now)


def _pending() -> QuerySet[Delivery]:
    return Delivery._base_manager.filter(progress=Progress.PENDING)  # every row, whatever the lists of deliveries hide


def _sender(service: str) -> None:
    try:
        from lifelog.delivery.attempts import attempt_begin, attempt_finish, attempt_send

        while attempt := attempt_begin(service=service):
            with _sparing_connections():
                result = attempt_send(attempt)
            _persistently(partial(attempt_finish, attempt=attempt, result=result))
    except Exception:
        logger.exception("A sender for %s stopped; its delivery will be tried again", service)
    finally:
        _free[service].release()
        connection.close()


@contextmanager
def _sparing_connections() -> Iterator[None]:
    """Connecting costs more than sending does, but services that hang must not use up the database's connections."""
    if not (is_kept := _may_keep_connection.acquire(blocking=False)):
        connection.close()
    try:
        yield
    finally:
        if is_kept:
            _may_keep_connection.release()


def _persistently(record: Callable[[], None]) -> None:
    """An alarm that was sent but not recorded would be sent again."""
    for pause_s in RECORD_AGAIN_AFTER_S:
        try:
            return record()
        except Error:
            connection.close()
            time.sleep(pause_s)
    return record()
