from datetime import timedelta

from django.db import DatabaseError
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from lifelog.api.problems import problem_response
from lifelog.celery import ALERTS_QUEUE
from lifelog.server.models import Heartbeat

LONGEST_SILENCE = timedelta(seconds=20)
LONGEST_SLOW_SILENCE = timedelta(minutes=15)  # a heartbeat waits behind a large import


def fault_of(queue: str) -> str:
    """Empty if a recent heartbeat has been through the schedule, the broker, this queue's worker and the database."""
    since = timezone.now() - (LONGEST_SILENCE if queue == ALERTS_QUEUE else LONGEST_SLOW_SILENCE)
    try:
        alive = Heartbeat.objects.filter(queue=queue, beat_at__gt=since).exists()
    except DatabaseError:
        return "The database does not answer."
    return "" if alive else "No scheduled task has run lately: a worker, the schedule or the broker is down."


@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    fault = fault_of(ALERTS_QUEUE)
    return _unhealthy(fault) if fault else JsonResponse({"status": "ok"})


def _unhealthy(reason: str) -> JsonResponse:
    response = problem_response(503, reason)
    # Django would log an error for every poll while the server starts.
    response._has_been_logged = True  # type: ignore[attr-defined]
    return response
