"""A worker replaces a process of its pool that is frozen or hung, and ends itself if it stops taking tasks."""

import logging
import os
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from celery.signals import worker_init, worker_process_init
from celery.worker import state
from django.conf import settings
from redis import RedisError

from lifelog.broker import redis_client
from lifelog.celery import ALERTS_QUEUE, SLOW_QUEUE
from lifelog.server.progress import hung_tasks, progress_watch
from lifelog.server.pulses import LOOK_EVERY_S, Pulses, pulse, pulse_into
from lifelog.shares import slow_worker_announce

SLOW_WORK_MAY_PAUSE = 10  # times as long: a library that parses a large file can hold up every thread
IDLE_BESIDE_WORK_S = 90  # longer than a new process may take to load the network

logger = logging.getLogger(__name__)


def worker_watch(queues: Sequence[str]) -> None:
    """Call it before the worker starts."""
    pulses = Pulses(settings.HUNG_AFTER_S * (1 if list(queues) == [ALERTS_QUEUE] else SLOW_WORK_MAY_PAUSE))

    def in_pool_process(**_: Any) -> None:
        pulse_into(pulses.pipe)
        progress_watch()
        threading.Thread(target=_pulse_unless_hung, name="pulse", daemon=True).start()

    def in_worker(sender: Any, **_: Any) -> None:
        worker_process_init.connect(in_pool_process, weak=False)  # only now, so that it follows the network's loading
        threading.Thread(target=_watch, args=[sender, pulses, queues], name="pool watch", daemon=True).start()

    worker_init.connect(in_worker, weak=False)


def _pulse_unless_hung() -> None:
    while True:
        if not hung_tasks():
            pulse()
        time.sleep(LOOK_EVERY_S / 2)


def _watch(worker: Any, pulses: Pulses, queues: Sequence[str]) -> None:
    taken, idle_s = 0, 0.0
    while idle_s < IDLE_BESIDE_WORK_S:
        time.sleep(LOOK_EVERY_S)
        pulse()
        if SLOW_QUEUE in queues:
            with suppress(RedisError, OSError):
                slow_worker_announce(worker.concurrency)
        for pid in pulses.silent_among(_pool_pids(worker)):
            logger.error("A worker's process has stopped making progress; replacing it")
            _kill(pid)
        is_idle = taken == state.all_total_count[0] and not state.active_requests
        taken = state.all_total_count[0]
        idle_s = idle_s + LOOK_EVERY_S if is_idle and _has_work(queues) else 0
    logger.critical("The worker has stopped taking tasks; ending it, to be started again")
    for pid in _pool_pids(worker):
        _kill(pid)
    os._exit(1)


def _pool_pids(worker: Any) -> list[int]:
    with suppress(AttributeError):  # until it has started
        return [pid for pid in worker.pool.info["processes"] if pid]
    return []


def _has_work(queues: Sequence[str]) -> bool:
    with suppress(RedisError, OSError):
        waiting = sum(redis_client().llen(f"{settings.REDIS_PREFIX}:{queue}") for queue in queues)
        return bool(waiting or state.reserved_requests)
    return False


def _kill(pid: int) -> None:
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGKILL)
