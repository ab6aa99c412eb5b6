"""Queueing and running what-ifs, and finding those whose worker or message was lost."""

import logging
from collections.abc import Callable
from datetime import datetime, timedelta
from http import HTTPStatus
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import F, Q

from lifelog.accounts.access import Action
from lifelog.accounts.models import Patient, User
from lifelog.api.problems import FieldError, Refused
from lifelog.celery import SIMULATIONS_QUEUE, app
from lifelog.database.vanished import unless_deleted
from lifelog.publishing import publish_on_commit
from lifelog.simulations.answer_serializers import SimulationSerializer
from lifelog.simulations.comparisons import comparison_result
from lifelog.simulations.models import UNFINISHED, Simulation, SimulationKind, SimulationStatus
from lifelog.simulations.replays import replay_result
from lifelog.simulations.results import plan_result
from predictors.glucose_model.fitting import TooLittleData

RUN_TASK = "lifelog.simulations.tasks.run"
REQUEUE_AFTER, LEASE = timedelta(seconds=10), timedelta(seconds=60)
MOST_ATTEMPTS, MOST_WAITING = 3, 50
KEPT_FOR, MOST_KEPT = timedelta(days=7), 200
RESULT_OF: dict[str, Callable[..., dict[str, Any]]] = {
    SimulationKind.PLAN: plan_result,
    SimulationKind.REPLAY: replay_result,
    SimulationKind.COMPARISON: comparison_result,
}

logger = logging.getLogger(__name__)


def simulation_start(*, patient: Patient, user: User, plan: dict[str, Any], now: datetime) -> Simulation:
    own = Simulation.objects.filter(patient=patient)
    if own.filter(status__in=UNFINISHED).count() >= MOST_WAITING:
        busy = FieldError(None, None, "Too many simulations are waiting. Send this when they are done.")
        raise Refused([busy], HTTPStatus.TOO_MANY_REQUESTS)
    job = Simulation.objects.create(patient=patient, asked_by=user, plan=plan, created_at=now, touched_at=now)
    own.filter(pk__in=list(own.order_by("-created_at").values_list("pk", flat=True)[MOST_KEPT:])).delete()
    transaction.on_commit(lambda: _queue(job.pk))
    return job


def simulation_run(*, simulation_id: UUID, now: datetime) -> None:
    """Safe to call twice: only the caller who claims the row goes on."""
    row = Simulation.objects.filter(pk=simulation_id)
    free = Q(status=SimulationStatus.QUEUED) | Q(status=SimulationStatus.RUNNING, touched_at__lte=now - LEASE)
    claimed = row.filter(free).update(status=SimulationStatus.RUNNING, touched_at=now, attempts=F("attempts") + 1)
    job = row.select_related("patient").first() if claimed else None
    if job is None:
        return
    job.status = SimulationStatus.FAILED
    if job.attempts <= MOST_ATTEMPTS:  # or else it is what keeps killing the worker
        try:
            with unless_deleted():
                job.result = RESULT_OF[job.kind](patient=job.patient, asked=job.plan, now=job.created_at)
                job.status = SimulationStatus.DONE
        except TooLittleData as error:
            job.result = {"error": str(error)}
        except Exception:
            logger.exception("Simulation %s failed", job.pk)
    if row.filter(attempts=job.attempts).update(status=job.status, result=job.result) and job.asked_by_id:
        messages = [("simulation", SimulationSerializer(job).data)]
        publish_on_commit(
            patient_id=job.patient_id, audience=Action.SIMULATE, messages=messages, only_for=job.asked_by_id
        )


def simulations_requeue(*, now: datetime) -> None:
    waiting = Q(status=SimulationStatus.QUEUED, touched_at__lte=now - REQUEUE_AFTER)
    overdue = Simulation.objects.filter(waiting | Q(touched_at__lte=now - LEASE), status__in=UNFINISHED)
    for simulation_id in overdue.order_by("created_at").values_list("pk", flat=True)[:100]:
        Simulation.objects.filter(waiting, pk=simulation_id).update(touched_at=now)
        _queue(simulation_id)


def simulations_expire(*, now: datetime) -> None:
    Simulation.objects.filter(created_at__lt=now - KEPT_FOR).delete()


def _queue(simulation_id: UUID) -> None:
    try:
        app.signature(RUN_TASK, args=(str(simulation_id),), queue=SIMULATIONS_QUEUE).apply_async()
    except Exception as error:
        logger.warning("Could not queue a simulation (%s); the sweep will retry", type(error).__name__)
