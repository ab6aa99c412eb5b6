from typing import Any
from uuid import UUID

from celery import shared_task
from celery.signals import worker_process_init
from django.utils import timezone

from lifelog.celery import ALERTS_QUEUE, schedule
from lifelog.forecasts import services
from lifelog.forecasts.predicting import warm_up


@shared_task
def assess(patient_id: str) -> None:
    services.diary_assess(patient_id=UUID(patient_id), now=timezone.now())


@shared_task
def sweep() -> None:
    services.assessments_requeue(now=timezone.now())


@worker_process_init.connect
def load_network(**_: Any) -> None:
    warm_up()


schedule(sweep, every_s=2, queue=ALERTS_QUEUE)
