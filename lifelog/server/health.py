from datetime import timedelta

from django.db import DatabaseError
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache

from lifelog.api.problems import problem_response
from lifelog.celery import ALERTS_QUEUE
from lifelog.server.models import Heartbeat

LONGEST_SILENCE = timedelta(seconds=20)


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    """A recent heartbeat has been through the schedule, the broker, a worker and the database."""
    try:
        alive = Heartbeat.objects.filter(queue=ALERTS_QUEUE, beat_at__gt=timezone.now() - LONGEST_SILENCE).exists()
    except DatabaseError:
        return _unhealthy("The database does not answer.")
    if not alive:
        return _unhealthy("No scheduled task has run lately: a worker, the schedule or the broker is down.")
    return JsonResponse({"status": "ok"})


def _unhealthy(reason: str) -> JsonResponse:
    response = problem_response(503, reason)
    # Django would log an error for every poll while the server starts.
    response._has_been_logged = True  # type: ignore[attr-defined]
    return response
