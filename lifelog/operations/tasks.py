from uuid import UUID

from celery import shared_task
from django.utils import timezone

from lifelog.celery import schedule
from lifelog.operations.retention import FIRST, expired_delete


@shared_task
def expire(after: str = str(FIRST)) -> None:
    """Each turn goes to the back of the queue, so that an import waits for one at most."""
    if (place := expired_delete(now=timezone.now(), after=UUID(after))) is not None:
        expire.delay(str(place))


schedule(expire, every_s=15 * 60)
