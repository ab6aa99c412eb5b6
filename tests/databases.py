"""Pointing this process at another database than the test run's own."""

from contextlib import contextmanager

import environ
from django.conf import settings
from django.contrib.contenttypes.models import ContentType
from django.db import ConnectionHandler, connections


def sqlite(path):
    return {"ENGINE": "django.db.backends.sqlite3", "NAME": path, "OPTIONS": settings.DATABASES["default"]["OPTIONS"]}


def postgres(variables):
    return environ.Env.db_url_config(variables["DATABASE_URL"])


def connect(database):
    return ConnectionHandler({"default": dict(database, CONN_MAX_AGE=None)})["default"]


@contextmanager
def using(database):
    usual, connections["default"] = connections["default"], connect(database)
    ContentType.objects.clear_cache()
    try:
        yield connections["default"]
    finally:
        connections["default"].close()
        connections["default"] = usual
        ContentType.objects.clear_cache()
