"""The channel layer can lose a message or go deaf, so each web process checks all its sockets in a regular round."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from uuid import UUID
from weakref import WeakKeyDictionary

from channels.db import database_sync_to_async
from channels.layers import get_channel_layer
from knox.models import AuthToken

from lifelog.accounts.access import Action, permitted
from lifelog.accounts.models import Role
from lifelog.alerts.models import Alert
from lifelog.diary.duplicates import chunks
from lifelog.stream.logins import Login, is_still_valid

if TYPE_CHECKING:
    from lifelog.stream.consumer import StreamConsumer

ROUND_EVERY_S, ECHO_WITHIN_S = 30.0, 10.0
TRY_AGAIN = 1013

logger = logging.getLogger(__name__)

Revisions = dict[str, int]  # of open alerts, by id


class Watch:
    def __init__(self) -> None:
        self.sockets: set[StreamConsumer] = set()
        self._task = asyncio.create_task(self._rounds())

    async def _rounds(self) -> None:
        layer, channel = get_channel_layer(), None
        while True:
            try:
                channel = channel or await layer.new_channel()
                await asyncio.sleep(ROUND_EVERY_S)
                await self._check_sockets()
                await asyncio.wait_for(_echo(layer, channel), ECHO_WITHIN_S)
            except Exception as error:
                # A socket that looks alive but is deaf is worse than a closed one.
                logger.warning("Closing the sockets, which could not be checked (%s)", type(error).__name__)
                channel = None
                await self._start_afresh(layer)
                await asyncio.sleep(1)

    async def _check_sockets(self) -> None:
        for some in chunks([(socket, socket.login) for socket in self.sockets if socket.login]):
            open_alerts, following = await _standing_of([login for _, login in some])
            for socket, login in some:
                if open_alerts.get(login) != socket.open_alerts:
                    with suppress(OSError, RuntimeError):  # its client has just left
                        await socket.recheck()
                if login.user_id in following:
                    await socket.note_looks()

    async def _start_afresh(self, layer: Any) -> None:
        with suppress(Exception):
            await asyncio.wait_for(layer.flush(), ECHO_WITHIN_S)
        for socket in list(self.sockets):  # only now, or one could join the old connection and be left on it
            with suppress(Exception):
                await socket.close(TRY_AGAIN)


_watches: WeakKeyDictionary[asyncio.AbstractEventLoop, Watch] = WeakKeyDictionary()


def the_watch() -> Watch:
    loop = asyncio.get_running_loop()
    if loop not in _watches:
        _watches[loop] = Watch()
    return _watches[loop]


async def _echo(layer: Any, channel: str) -> None:
    await layer.send(channel, {"type": "echo"})
    await layer.receive(channel)


@database_sync_to_async
def _standing_of(logins: Sequence[Login]) -> tuple[dict[Login, Revisions], set[UUID]]:
    """The open alerts of each login that is still valid, and the users who see someone else's data."""
    user_ids = {login.user_id for login in logins}
    tokens = AuthToken.objects.filter(pk__in=[login.token_key for login in logins], user__is_active=True)
    valid_tokens = set(tokens.values_list("pk", flat=True))

    users_by_patient = defaultdict(list)
    hearing = permitted(Action.RECEIVE_ALERTS).filter(user_id__in=user_ids)
    for user_id, patient_id in hearing.values_list("user_id", "patient_id"):
        users_by_patient[patient_id].append(user_id)
    by_user: dict[UUID, Revisions] = defaultdict(dict)
    alerts = Alert.objects.filter(patient__in=hearing.values("patient_id"), resolved_at=None)
    for patient_id, alert_id, revision in alerts.values_list("patient_id", "pk", "revision"):
        for user_id in users_by_patient[patient_id]:
            by_user[user_id][str(alert_id)] = revision

    valid = [each for each in logins if each.token_key in valid_tokens or (each.session_key and is_still_valid(each))]
    following = permitted(Action.VIEW).filter(user_id__in=user_ids).exclude(role=Role.OWNER)
    return {login: by_user[login.user_id] for login in valid}, set(following.values_list("user_id", flat=True))
