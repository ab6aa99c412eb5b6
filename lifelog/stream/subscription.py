"""A web process's one subscription to the channel layer. Sockets stay open while it is lost and made again."""

import asyncio
import logging
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any
from uuid import UUID, uuid4

from channels.layers import get_channel_layer

from lifelog.publishing import user_group

ECHO_EVERY_S, ECHO_WITHIN_S, TRY_AGAIN_AFTER_S = 2.0, 3.0, 1.0

logger = logging.getLogger(__name__)


class Subscription:
    def __init__(self, user_ids: Collection[UUID], deliver: Callable[[UUID, dict[str, Any]], None]) -> None:
        """`user_ids` is a live view of those who have a socket here."""
        self.is_deaf = False
        self._user_ids, self._deliver, self._layer = user_ids, deliver, get_channel_layer()
        self._channel: str | None = None
        self._first_try_ended, self._has_failed = asyncio.Event(), False
        self._turn = asyncio.Lock()
        self._task = asyncio.create_task(self._keep())

    async def follow(self, user_id: UUID) -> None:
        """Join or leave the user's group, as they now have a socket or not."""
        await self._first_try_ended.wait()
        # In turn, or the wait behind a thousand other sockets would pass for Redis being down.
        async with self._turn:
            if self._channel and not self.is_deaf:
                try:
                    await self._follow(self._channel, user_id)
                except Exception:
                    self._has_failed = self.is_deaf = True

    async def _follow(self, channel: str, user_id: UUID) -> None:
        async with asyncio.timeout(ECHO_WITHIN_S):
            change = self._layer.group_add if user_id in self._user_ids else self._layer.group_discard
            await change(user_group(user_id), channel)

    async def _keep(self) -> None:
        while True:
            try:
                await self._listen()
            except Exception as error:
                if not self.is_deaf:
                    logger.warning("Sockets are fed from the database until Redis is back (%s)", type(error).__name__)
            self.is_deaf, self._channel = True, None
            self._first_try_ended.set()
            with suppress(Exception):
                await asyncio.wait_for(self._layer.flush(), ECHO_WITHIN_S)
            await asyncio.sleep(TRY_AGAIN_AFTER_S)

    async def _listen(self) -> None:
        # The echo's group is joined first, so it is also the first to be lost when memberships expire.
        group, echoed = f"echo.{uuid4().hex}", asyncio.Event()
        async with asyncio.timeout(ECHO_WITHIN_S):
            channel = await self._layer.new_channel()
            await self._layer.group_add(group, channel)
        receiving = asyncio.create_task(self._receive(channel, echoed))
        try:
            await self._echo(group, echoed)
            joined: set[UUID] = set()
            while missing := set(self._user_ids) - joined:
                for user_id in missing:
                    await self._follow(channel, user_id)
                joined = (joined | missing) & set(self._user_ids)
            self._channel, self.is_deaf, self._has_failed = channel, False, False
            self._first_try_ended.set()
            while not self._has_failed:
                await asyncio.sleep(ECHO_EVERY_S)
                await self._echo(group, echoed)
        finally:
            if not receiving.cancelling():  # as when the server stops; the layer would log a second time as an error
                receiving.cancel()

    async def _echo(self, group: str, echoed: asyncio.Event) -> None:
        echoed.clear()
        async with asyncio.timeout(ECHO_WITHIN_S):
            await self._layer.group_send(group, {"type": "echo"})
            await echoed.wait()

    async def _receive(self, channel: str, echoed: asyncio.Event) -> None:
        while True:
            event = await self._layer.receive(channel)
            if event["type"] == "echo":
                echoed.set()
            elif "user" in event:  # an earlier release's worker does not say, and the rounds make up for it
                self._deliver(UUID(event["user"]), event)
