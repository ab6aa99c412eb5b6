import gc
from typing import Any
from uuid import UUID

from celery import shared_task
from celery.signals import worker_process_init
from django.utils import timezone

from lifelog.celery import ALERTS_QUEUE, schedule
from lifelog.forecasts import personal, services

ADAPT_EVERY_S = 30


@shared_task
def assess(patient_id: str) -> None:
    services.diary_assess(patient_id=UUID(patient_id), now=timezone.now())


@shared_task
def sweep() -> None:
    services.assessments_requeue(now=timezone.now())


@shared_task
def adapt() -> None:
    personal.personal_models_refresh(now=timezone.now())


@worker_process_init.connect
def load_network(**_: Any) -> None:
    services.network_warm_up()
    gc.freeze()  # a full collection would walk all of torch and Django, while an alert waits


schedule(sweep, every_s=2, queue=ALERTS_QUEUE)
schedule(adapt, every_s=ADAPT_EVERY_S)
