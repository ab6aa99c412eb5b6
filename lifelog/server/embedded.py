"""Celery's workers and schedule as threads of the web process, for running without Redis."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from celery.beat import Service
from celery.worker import WorkController, state

from lifelog.celery import QUEUES, app

STOP_WITHIN_S = 3


@contextmanager
def embedded_jobs() -> Iterator[None]:
    app.loader.import_default_modules()
    beat = Service(app, max_interval=1, scheduler_cls=app.conf.beat_scheduler)
    threads = [_start_worker(queue) for queue in QUEUES]
    threads.append(threading.Thread(target=beat.start, name="beat", daemon=True))
    threads[-1].start()
    try:
        yield
    finally:
        beat.stop()
        state.should_terminate = 0  # type: ignore[assignment]
        # A task that is cut off is redone at the next start: its diary is still marked as waiting.
        for thread in threads:
            thread.join(STOP_WITHIN_S / len(threads))


def _start_worker(queue: str) -> threading.Thread:
    ready = threading.Event()
    worker = WorkController(
        app=app,
        hostname=f"{queue}@embedded",
        queues=[queue],
        pool="solo",
        ready_callback=lambda _: ready.set(),
        without_heartbeat=True,
        without_mingle=True,
        without_gossip=True,
    )
    thread = threading.Thread(target=worker.start, name=f"{queue} worker", daemon=True)
    thread.start()
    # The choice of queues is the app's, not the worker's, so each must take it up before the next is made.
    if not ready.wait(60):
        raise RuntimeError(f"The {queue} worker did not start")
    return thread
