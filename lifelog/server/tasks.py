from celery import shared_task
from django.utils import timezone

from lifelog.celery import ALERTS_QUEUE, QUEUES, schedule
from lifelog.server.models import Heartbeat


@shared_task
def heartbeat(queue: str = ALERTS_QUEUE) -> None:
    beat = Heartbeat(queue=queue, beat_at=timezone.now())
    Heartbeat.objects.bulk_create([beat], update_conflicts=True, unique_fields=["queue"], update_fields=["beat_at"])


for _queue in QUEUES:
    schedule(heartbeat, every_s=2 if _queue == ALERTS_QUEUE else 5, queue=_queue, args=(_queue,))
