from celery import shared_task
from django.utils import timezone

from lifelog.alerts.services import alerts_review_due
from lifelog.celery import ALERTS_QUEUE, schedule


@shared_task
def review() -> None:
    alerts_review_due(now=timezone.now())


schedule(review, every_s=2, queue=ALERTS_QUEUE)
