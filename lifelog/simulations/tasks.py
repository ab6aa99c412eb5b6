from uuid import UUID

from celery import shared_task
from django.utils import timezone

from lifelog.celery import SIMULATIONS_QUEUE, schedule
from lifelog.shares import Share
from lifelog.simulations import fits, services


@shared_task
def run(simulation_id: str) -> None:
    services.simulation_run(simulation_id=UUID(simulation_id), now=timezone.now())


@shared_task
def sweep() -> None:
    services.simulations_requeue(now=timezone.now())


@shared_task
def expire() -> None:
    services.simulations_expire(now=timezone.now())


@shared_task
def fit(*share: int) -> None:
    fits.fits_refresh(now=timezone.now(), share=Share(*share))


@shared_task(name=fits.FIT_ONE_TASK)
def fit_one(patient_id: str) -> None:
    fits.fit_catch_up(patient_id=UUID(patient_id), now=timezone.now())


schedule(sweep, every_s=5, queue=SIMULATIONS_QUEUE)
schedule(expire, every_s=600)
schedule(fit, every_s=30, in_shares=True)
