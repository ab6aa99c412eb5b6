"""Long work as many short transactions, with room for others between them."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction


@contextmanager
def short_transaction() -> Iterator[None]:
    """SQLite's writers do not queue but poll, so one that came straight back would keep the rest out."""
    with transaction.atomic():
        started = time.monotonic()
        yield
    if connection.vendor == "sqlite":
        time.sleep(min((time.monotonic() - started) / 2, 0.5))
