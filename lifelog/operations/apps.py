from typing import Any

from celery.signals import setup_logging
from django.apps import AppConfig


class OperationsConfig(AppConfig):
    name = "lifelog.operations"

    def ready(self) -> None:
        setup_logging.connect(_leave_logging_to_django)


def _leave_logging_to_django(**_: Any) -> None:
    """Unless this signal has a receiver, Celery adds handlers of its own, which would print values."""
