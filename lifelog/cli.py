"""The command line behind `./run`, `manage.py` and `lifelog`."""

import gc
import os
import sys
from argparse import ArgumentParser

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line

from lifelog.operations.logs import log_the_uncaught

WRITE_SERVER_LOGS = ("serve", "worker", "beat", "migrate")
SERVE = ("serve", "worker", "demo")
COLLECT_AFTER_OBJECTS = 20_000  # at the usual 700, the libraries' objects are walked again and again as they load


def main() -> None:
    gc.set_threshold(COLLECT_AFTER_OBJECTS)
    arguments = sys.argv if sys.argv[1:] else [*sys.argv, "serve"]
    os.environ["DJANGO_SETTINGS_MODULE"] = _settings_module(arguments)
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


def _settings_module(arguments: list[str]) -> str:
    """Django's own option, read here because the settings load before Django sees it."""
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--settings", default="lifelog.settings")
    return parser.parse_known_args(arguments[1:])[0].settings
