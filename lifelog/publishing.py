"""Sending to sockets from ordinary threads, in the web process or in a worker."""

import asyncio
import logging
import os
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from uuid import UUID

from channels.layers import get_channel_layer
from django.db import transaction

from lifelog.accounts.access import Action, users_by_patient
from lifelog.broker import redis_failed, redis_is_down

SEND_TIMEOUT_S = 3

Message = tuple[str, Mapping[str, Any]]  # its type and its data

logger = logging.getLogger(__name__)
_loops: dict[int, asyncio.AbstractEventLoop] = {}  # by process, since a thread does not survive a fork


def user_group(user_id: UUID) -> str:
    return f"user.{user_id}"


def use_loop(loop: asyncio.AbstractEventLoop) -> None:
    """Send through the server's own loop. The in-process channel layer works on no other."""
    _loops[os.getpid()] = loop


class News(NamedTuple):
    patient_id: UUID
    messages: Sequence[Message]
    only_for: UUID | None = None  # a user, where the data differs from one to the next


def publish_all_on_commit(*, audience: Action, news: Sequence[News]) -> None:
    """The audience is looked up as they are sent, so someone whose access has ended gets nothing more."""

    def send() -> None:
        patient_ids = {each.patient_id for each in news}
        users = users_by_patient(patient_ids, audience)
        _send([
            (user_id, forward_event(each.patient_id, each.messages))
            for each in news
            for user_id in users[each.patient_id]
            if each.only_for in (None, user_id)
        ])  # fmt: skip

    if news := [each for each in news if each.messages]:
        transaction.on_commit(send, robust=True)


def publish_on_commit(
    *, patient_id: UUID, audience: Action, messages: Sequence[Message], only_for: UUID | None = None
) -> None:
    publish_all_on_commit(audience=audience, news=[News(patient_id, messages, only_for)])


def recheck_sockets(user_ids: Iterable[UUID]) -> None:
    """Make these users' sockets check their token and catch up now, rather than at their next turn."""
    _send([(user_id, {"type": "recheck"}) for user_id in user_ids])


def close_session_sockets(user_id: UUID, login_id: str) -> None:
    _send([(user_id, {"type": "logged_out", "login_id": login_id})])


def forward_event(patient_id: UUID, messages: Sequence[Message]) -> dict[str, Any]:
    whole = [{"type": kind, "patient": str(patient_id), "data": dict(data)} for kind, data in messages]
    return {"type": "forward", "messages": whole}


def _send(events: Sequence[tuple[UUID, dict[str, Any]]]) -> None:
    """Each to a user's sockets, in order."""

    async def in_turn() -> None:
        layer = get_channel_layer()
        for user_id, event in events:
            await layer.group_send(user_group(user_id), event | {"user": str(user_id)})

    if not events or redis_is_down():
        return
    sending = asyncio.run_coroutine_threadsafe(in_turn(), _loop())
    try:
        sending.result(SEND_TIMEOUT_S)
    except Exception as error:
        sending.cancel()
        redis_failed()
        # Everything is in the database, and sockets catch up on alerts from there.
        logger.warning("Could not send to a socket (%s)", type(error).__name__)


def _loop() -> asyncio.AbstractEventLoop:
    """One lasting loop keeps its Redis connection; a loop for each message would reconnect each time."""
    loop = _loops.get(os.getpid())
    if loop is None or loop.is_closed():
        loop = _loops[os.getpid()] = asyncio.new_event_loop()
        threading.Thread(target=loop.run_forever, name="publisher", daemon=True).start()
    return loop
