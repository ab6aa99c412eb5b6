"""Threads that send, a few for each service, so that one that hangs delays neither the others nor the worker."""

import logging
import threading
from collections import defaultdict

from django.db import connection
from django.db.models import Count

from lifelog.delivery.attempts import attempt_begin, attempt_finish, attempt_send, due_deliveries

SENDERS_PER_SERVICE = 8

logger = logging.getLogger(__name__)
_free: dict[str, threading.Semaphore] = defaultdict(lambda: threading.Semaphore(SENDERS_PER_SERVICE))


def senders_start() -> None:
    """Returns at once. The threads claim their own work, so nothing is lost with them but a lease."""
    for service, waiting in due_deliveries().values_list("service").annotate(Count("pk")):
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
    for service in set(due_deliveries().values_list("service", flat=True)):
        while attempt := attempt_begin(service=service):
            attempt_finish(attempt=attempt, result=attempt_send(attempt))


def _sender(service: str) -> None:
    try:
        while attempt := attempt_begin(service=service):
            connection.close()  # services that hang must not use up the database's connections
            attempt_finish(attempt=attempt, result=attempt_send(attempt))
    except Exception:
        logger.exception("A sender for %s stopped; its delivery will be tried again", service)
    finally:
        _free[service].release()
        connection.close()
