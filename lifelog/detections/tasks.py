"""None of these runs on the alerts queue."""

from uuid import UUID

from celery import shared_task
from django.utils import timezone

from lifelog.celery import schedule
from lifelog.detections import scanning, tidying, wrist
from lifelog.shares import Share


@shared_task
def scan(*share: int) -> None:
    scanning.diaries_scan(now=timezone.now(), share=Share(*share))


@shared_task
def read_wrist(patient_id: str) -> None:
    wrist.motion_read(patient_id=UUID(patient_id), now=timezone.now())


@shared_task
def requeue_wrist() -> None:
    wrist.motion_requeue(now=timezone.now())


@shared_task
def tidy() -> None:
    tidying.leftovers_delete(now=timezone.now())


schedule(scan, every_s=5, in_shares=True)
schedule(requeue_wrist, every_s=60)
schedule(tidy, every_s=300)
