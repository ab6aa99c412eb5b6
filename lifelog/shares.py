"""Scheduled work on all patients, cut into one share for each slow worker, so that more workers get more of it done."""

import os
import socket
import time
from typing import NamedTuple
from uuid import UUID

from django.conf import settings
from django.db.models import Q

from lifelog.broker import redis_client

COUNTS_FOR_S = 30


class Share(NamedTuple):
    place: int = 0
    shares: int = 1

    def of_rows(self) -> Q:
        """For a table whose key is a patient's id. Those are random, so an even range of them is an even share."""
        first, end = (2**128 * place // self.shares for place in (self.place, self.place + 1))
        return Q(pk__gte=UUID(int=first), pk__lte=UUID(int=end - 1))


EVERYONE = Share()


def slow_worker_announce(processes: int) -> None:
    """To be called every few seconds by each worker that takes slow jobs."""
    names = {f"{socket.gethostname()}:{os.getpid()}:{place}": time.time() for place in range(processes)}
    redis_client().zadd(_key(), names)


def shares_now() -> list[Share]:
    if not settings.REDIS_URL:
        return [EVERYONE]
    with redis_client().pipeline() as steps:
        steps.zremrangebyscore(_key(), "-inf", time.time() - COUNTS_FOR_S)
        steps.zcard(_key())
        _, workers = steps.execute()
    return [Share(place, workers) for place in range(workers)] or [EVERYONE]


def _key() -> str:
    return f"{settings.REDIS_PREFIX}:slow-workers"
