"""The diaries that wait to be assessed. One message stands for several, so a backlog makes each of them cheaper.

The line only makes things prompt. Each diary is also marked as waiting in the database, where a sweep finds it.
"""

import math
import time
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any, TypeVar
from uuid import UUID

from django.conf import settings
from django.utils import timezone
from redis import RedisError

from lifelog.broker import redis_client, redis_failed, redis_is_down
from lifelog.celery import ALERTS_QUEUE, app
from lifelog.diary.models import Diary

ASSESS_TASK = "lifelog.forecasts.tasks.assess"
TOGETHER = 24  # few enough that the first of them waits only a moment for the last
GATHERS_FOR_S, THICK_FOR_S = 0.12, 0.5
BUSY_FROM = timedelta(seconds=0.3)  # of waiting: several times what a quiet server takes

T = TypeVar("T")
_took_several_at = -math.inf


def line_join(patient_id: UUID) -> None:
    """Without Redis a server is small, and each diary has a message of its own."""
    if not settings.REDIS_URL:
        return _call_worker(str(patient_id))
    if redis_is_down():
        raise ConnectionError("Redis is down")
    try:
        with redis_client().pipeline() as steps:
            steps.zadd(_key(), {str(patient_id): time.time()}, nx=True)
            steps.zcard(_key())
            _, length = steps.execute()
    except RedisError:
        redis_failed()
        raise
    if length % TOGETHER == 1:
        _call_worker()
    return None


def line_take() -> list[UUID]:
    """Those at its head, whom no other worker then gets. While readings come thick, a few are let gather first."""
    global _took_several_at
    if not settings.REDIS_URL:
        return []
    if time.monotonic() - _took_several_at < THICK_FOR_S:
        first: Any = redis_client().zrange(_key(), 0, 0, withscores=True)
        for _, joined_at in first:
            time.sleep(min(max(joined_at + GATHERS_FOR_S - time.time(), 0), GATHERS_FOR_S))
    head: Any = redis_client().zpopmin(_key(), TOGETHER)
    if len(head) > 1:
        _took_several_at = time.monotonic()
    return [UUID(patient_id) for patient_id, _ in head]


def line_wake() -> None:
    """In case a message was lost, since those who join behind it send none."""
    if settings.REDIS_URL and redis_client().exists(_key()):
        _call_worker()


def while_nobody_waits(jobs: Iterable[T]) -> Iterator[T]:
    """For work that can be put off, which stops for this turn once readings queue up. The first job is always done."""
    for job in jobs:
        yield job
        if Diary.objects.filter(queued_at__lt=timezone.now() - BUSY_FROM).exists():
            return


def _call_worker(*patient_id: str) -> None:
    app.signature(ASSESS_TASK, args=patient_id, queue=ALERTS_QUEUE).apply_async()


def _key() -> str:
    return f"{settings.REDIS_PREFIX}:waiting"
