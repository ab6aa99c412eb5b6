"""Asking the database from the sockets' event loop."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

from channels.db import database_sync_to_async
from django.db import InterfaceError, OperationalError

T = TypeVar("T")


def from_database(query: Callable[..., T]) -> Callable[..., Awaitable[T]]:
    """A connection that is lost during the query must not cost the client its socket, so a new one is tried."""

    async def ask(*arguments: Any, **options: Any) -> T:
        with suppress(OperationalError, InterfaceError):
            return await database_sync_to_async(query)(*arguments, **options)
        return await database_sync_to_async(query)(*arguments, **options)

    return ask
