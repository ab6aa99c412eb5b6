"""The tasks keep their released names, which messages in a broker may carry across an upgrade."""

import gc
from typing import Any
from uuid import UUID

from celery import Task, shared_task
from celery.signals import worker_process_init
from django.utils import timezone

from lifelog.alerts.tasks import deadlines_first
from lifelog.assessment import services
from lifelog.celery import ALERTS_QUEUE, schedule
from lifelog.diary.waiting_line import ASSESS_TASK, line_take


@shared_task(name=ASSESS_TASK, bind=True)
def assess(task: Task, patient_id: str | None = None) -> None:
    """One diary, or those at the head of the line."""
    if not task.request.is_eager:
        deadlines_first()
    services.diaries_assess(patient_ids=[UUID(patient_id)] if patient_id else line_take(), now=timezone.now())


@shared_task(name="lifelog.forecasts.tasks.sweep")
def sweep() -> None:
    services.assessments_requeue(now=timezone.now())


@worker_process_init.connect
def load_network(**_: Any) -> None:
    services.network_warm_up()
    gc.freeze()  # a full collection would walk all of torch and Django, while an alert waits


schedule(sweep, every_s=2, queue=ALERTS_QUEUE)
