"""Someone may delete their account or a record at any moment, also while a job is working on it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import IntegrityError

POSTGRESQL_CODE, SQLITE_NAME = "23503", "SQLITE_CONSTRAINT_FOREIGNKEY"

logger = logging.getLogger(__name__)


@contextmanager
def unless_deleted() -> Iterator[None]:
    """Give up on writing what belongs to a row that has gone. Use it outside the transaction, whose commit fails."""
    try:
        yield
    except IntegrityError as error:
        cause = error.__cause__
        if getattr(cause, "pgcode", "") != POSTGRESQL_CODE and getattr(cause, "sqlite_errorname", "") != SQLITE_NAME:
            raise
        logger.info("Some work was dropped, since what it was for has just been deleted")
