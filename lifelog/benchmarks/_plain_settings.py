"""The server's settings, with the baseline's route."""

from lifelog.settings import *  # noqa: F403

ROOT_URLCONF = "lifelog.benchmarks._plain_routes"
