"""The command line behind `./run`, `manage.py` and `lifelog`."""

import os
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "lifelog.settings"
    try:
        execute_from_command_line(sys.argv if sys.argv[1:] else [*sys.argv, "serve"])
    except ImproperlyConfigured as error:
        sys.exit(f"Lifelog cannot start: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
