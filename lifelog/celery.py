import os

from celery import Celery

ALERTS_QUEUE = "alerts"  # quick work that someone may be waiting on
SLOW_QUEUE = "slow"  # everything else, so that it never delays an alert
QUEUES = (ALERTS_QUEUE, SLOW_QUEUE)

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "lifelog.settings")

app = Celery("lifelog")
app.set_default()
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
