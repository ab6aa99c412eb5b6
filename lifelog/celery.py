import os
from typing import Any

from celery import Celery, Task
from celery.signals import task_prerun
from django.db import close_old_connections

from lifelog.broker import redis_failed, redis_is_down
from lifelog.database.vanished import unless_deleted

ALERTS_QUEUE = "alerts"  # quick work that someone may be waiting on
SLOW_QUEUE = "slow"  # everything else, so that it never delays an alert
SIMULATIONS_QUEUE = "simulations"  # what-ifs, which someone is watching and an import must not hold up
CONNECTIONS_QUEUE = "connections"  # fetching readings from other services, which may be slow to answer
QUEUES = (ALERTS_QUEUE, SLOW_QUEUE, SIMULATIONS_QUEUE, CONNECTIONS_QUEUE)

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "lifelog.settings")
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # `serve` runs Django's checks


class _Task(Task):
    def __call__(self, *arguments: Any, **options: Any) -> Any:
        with unless_deleted():  # what a batch had left to do for others is still due at its next turn
            return super().__call__(*arguments, **options)


class _Celery(Celery):
    def send_task(self, *arguments: Any, **options: Any) -> Any:
        """Fails at once while Redis is down, so that no upload or alert waits out a time-out."""
        if redis_is_down():
            raise ConnectionError("Redis is down")
        try:
            return super().send_task(*arguments, **options)
        except Exception:
            redis_failed()
            raise


app = _Celery("lifelog", task_cls=_Task)
app.set_default()
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


def schedule(
    task: Task, *, every_s: float, queue: str = SLOW_QUEUE, args: tuple[str, ...] = (), in_shares: bool = False
) -> None:
    """Have beat queue a task. Runs that pile up while no worker is there expire.

    With `in_shares` it is queued once for each slow worker, with the arguments of that one's `Share` of the patients.
    """
    options = {"queue": queue, "expires": 10 * every_s}
    entry = {"task": task.name, "args": args, "schedule": every_s, "options": options, "in_shares": in_shares}
    app.conf.beat_schedule[" ".join([task.name, *args])] = entry


@task_prerun.connect
def drop_broken_connections(task: Task, **_: Any) -> None:
    """As Django does before each request."""
    if not task.request.is_eager:
        close_old_connections()
