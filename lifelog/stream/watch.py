"""A web process's sockets. The channel layer can lose a message or go deaf, so rounds of the database back it up."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from uuid import UUID
from weakref import WeakKeyDictionary

from channels.db import database_sync_to_async
from django.utils import timezone

from lifelog.accounts.access import Action, permitted
from lifelog.alerts.models import Alert
from lifelog.diary.duplicates import chunks
from lifelog.diary.news import reading_messages
from lifelog.publishing import forward_event
from lifelog.sharing.access_log import access_to_all_record
from lifelog.stream.newcomers import Newcomers
from lifelog.stream.standing import standing_of
from lifelog.stream.subscription import Subscription

if TYPE_CHECKING:
    from lifelog.stream.consumer import StreamConsumer

QUICK_ROUND_EVERY_S, ROUND_EVERY_S = 2.0, 30.0
TRY_AGAIN = 1013

logger = logging.getLogger(__name__)

OpenAlerts = set[tuple[UUID, UUID, int]]  # the patient, the alert and its revision


class Watch:
    def __init__(self) -> None:
        self._sockets: dict[UUID, set[StreamConsumer]] = {}  # by user
        self.newcomers = Newcomers()
        self._subscription = Subscription(self._sockets.keys(), self._deliver)
        self._open_alerts: OpenAlerts = set()
        self._left: set[UUID] = set()
        self._diary_revisions: dict[UUID, int] = {}  # kept only while the layer is deaf
        self._task = asyncio.create_task(self._rounds())

    async def join(self, user_id: UUID, socket: "StreamConsumer") -> None:
        self._sockets.setdefault(user_id, set()).add(socket)
        await self._subscription.follow(user_id)

    def leave(self, user_id: UUID, socket: "StreamConsumer") -> None:
        """The next round tells the channel layer, so that thousands of sockets can close at once."""
        self._sockets[user_id].discard(socket)
        if not self._sockets[user_id]:
            del self._sockets[user_id]
            self._left.add(user_id)

    def _deliver(self, user_id: UUID, event: dict[str, Any]) -> None:
        for socket in self._sockets.get(user_id, ()):
            socket.take(event)

    async def _rounds(self) -> None:
        checked_at = time.monotonic()
        while True:
            await asyncio.sleep(QUICK_ROUND_EVERY_S)
            is_whole = time.monotonic() - checked_at >= ROUND_EVERY_S
            try:
                if self._sockets:
                    await self._find_readings()
                    await self._find_alerts()
                if is_whole:
                    await self._check_sockets()
                    checked_at = time.monotonic()
                while self._left:
                    await self._subscription.follow(self._left.pop())
            except Exception as error:
                if is_whole:  # a socket that looks alive but is deaf is worse than a closed one
                    logger.warning("Closing the sockets, which could not be checked (%s)", type(error).__name__)
                    for socket in self._all():
                        with suppress(Exception):
                            await socket.close(TRY_AGAIN)

    async def _find_readings(self) -> None:
        is_deaf = self._subscription.is_deaf
        if is_deaf or self._diary_revisions:  # and once more when it hears again
            revisions, events = await _new_readings(list(self._sockets), self._diary_revisions)
            self._diary_revisions = revisions if is_deaf else {}
            for user_id, event in events:
                self._deliver(user_id, event)

    async def _find_alerts(self) -> None:
        now_open, changes = await _alert_changes(self._open_alerts)
        self._open_alerts = now_open
        for user_id, alert_id, revision in changes:
            for socket in self._sockets.get(user_id, ()):
                if socket.open_alerts.get(alert_id) != revision:
                    socket.take({"type": "recheck"})

    async def _check_sockets(self) -> None:
        for some in chunks([(socket, socket.login) for socket in self._all() if socket.login]):
            open_alerts, following = await database_sync_to_async(standing_of)([login for _, login in some])
            for socket, login in some:
                if open_alerts.get(login) != socket.open_alerts:
                    socket.take({"type": "recheck"})
            if following:
                await database_sync_to_async(access_to_all_record)(user_ids=following)

    def _all(self) -> "list[StreamConsumer]":
        return [socket for own in self._sockets.values() for socket in own]


_watches: WeakKeyDictionary[asyncio.AbstractEventLoop, Watch] = WeakKeyDictionary()


def the_watch() -> Watch:
    loop = asyncio.get_running_loop()
    if loop not in _watches:
        _watches[loop] = Watch()
    return _watches[loop]


@database_sync_to_async
def _new_readings(
    user_ids: list[UUID], known: Mapping[UUID, int]
) -> tuple[dict[UUID, int], list[tuple[UUID, dict[str, Any]]]]:
    """The revisions of the diaries that these users see, and an event for each user of each that has changed."""
    revisions: dict[UUID, int] = {}
    events, now = [], timezone.now()
    for some in chunks(user_ids):
        seeing = permitted(Action.VIEW).filter(user_id__in=some)
        for user_id, patient_id, revision in seeing.values_list("user_id", "patient_id", "patient__diary__revision"):
            revisions.setdefault(patient_id, revision or 0)
            if revisions[patient_id] != known.get(patient_id):
                news = reading_messages(patient_id, after_revision=known.get(patient_id, 0), now=now)
                events.append((user_id, forward_event(patient_id, news if patient_id in known else news[-1:])))
    return revisions, events


@database_sync_to_async
def _alert_changes(before: OpenAlerts) -> tuple[OpenAlerts, list[tuple[UUID, str, int | None]]]:
    """What is open now, and who should have which revision of each alert that has changed. None is for one ended."""
    now_open = set(Alert.objects.filter(resolved_at=None).values_list("patient_id", "pk", "revision"))
    changed: dict[UUID, dict[str, int | None]] = defaultdict(dict)
    for patient_id, alert_id, _ in before - now_open:
        changed[patient_id][str(alert_id)] = None
    for patient_id, alert_id, revision in now_open - before:
        changed[patient_id][str(alert_id)] = revision
    hearing = permitted(Action.RECEIVE_ALERTS).values_list("user_id", "patient_id")
    pairs = [pair for some in chunks(list(changed)) for pair in hearing.filter(patient_id__in=some)]
    return now_open, [(user_id, *each) for user_id, patient_id in pairs for each in changed[patient_id].items()]
