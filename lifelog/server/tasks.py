from celery import shared_task
from django.utils import timezone

from lifelog.celery import ALERTS_QUEUE, schedule
from lifelog.server.models import Heartbeat


@shared_task
def heartbeat() -> None:
    beat = Heartbeat(queue=ALERTS_QUEUE, beat_at=timezone.now())
    Heartbeat.objects.bulk_create([beat], update_conflicts=True, unique_fields=["queue"], update_fields=["beat_at"])


schedule(heartbeat, every_s=2, queue=ALERTS_QUEUE)
