"""The command line behind `./run`, `manage.py` and `lifelog`."""

import os
import sys

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line

from lifelog.operations.logs import log_the_uncaught

WRITE_SERVER_LOGS = ("serve", "worker", "beat", "migrate")
SERVE = ("serve", "worker", "demo")


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "lifelog.settings"
    arguments = sys.argv if sys.argv[1:] else [*sys.argv, "serve"]
    if arguments[1] in SERVE:
        # Before NumPy loads. On matrices this small its threads only spin, on the cores that alerts need.
        os.environ.setdefault("OMP_NUM_THREADS", "1")
    try:
        if arguments[1] in WRITE_SERVER_LOGS and not settings.LOG_PRIVATE:
            log_the_uncaught()
        execute_from_command_line(arguments)
    except ImproperlyConfigured as error:
        sys.exit(f"Lifelog cannot start: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
