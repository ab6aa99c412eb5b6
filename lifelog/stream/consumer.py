"""The socket at /v1/stream."""

import asyncio
import json
from contextlib import suppress
from typing import Any
from uuid import UUID

from channels.consumer import get_handler_name
from channels.exceptions import StopConsumer
from channels.generic.websocket import AsyncWebsocketConsumer
from channels.utils import await_many_dispatch
from django.db.models import Q

from lifelog.accounts.access import Action, patients_of
from lifelog.accounts.authentication import session_id
from lifelog.alerts.models import Alert
from lifelog.alerts.selectors import as_seen_by
from lifelog.alerts.serializers import AlertSerializer
from lifelog.publishing import use_loop
from lifelog.stream.asking import from_database
from lifelog.stream.logins import Login, cookie_login, is_still_valid, token_login
from lifelog.stream.standing import Revisions
from lifelog.stream.watch import the_watch

AUTH_WITHIN_S = 10.0
MOST_WAITING, READINGS_REMEMBERED = 10_000, 40
UNAUTHORISED = 4401
LOGIN_ENDED = "This login has ended."


class StreamConsumer(AsyncWebsocketConsumer):
    login: Login | None = None
    login_timer: asyncio.Task[None] | None = None
    closed = False

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        self.alerts_sent: dict[str, dict[str, Any]] = {}  # the last that this client has of each
        self.readings_sent: dict[str, dict[str, int]] = {}  # by patient: a hash of each of the latest
        self.inbox: asyncio.Queue[dict[str, Any]] = asyncio.Queue(MOST_WAITING)
        self.scope, self.base_send = scope, send
        use_loop(asyncio.get_running_loop())
        try:
            # Channels would give each socket a channel of its own, and refuse it while Redis is down.
            # A server that stops cancels the sockets that are left, and would log each as an error.
            with suppress(StopConsumer, asyncio.CancelledError):
                await await_many_dispatch([receive, self.inbox.get], self.dispatch)
        finally:
            self.stop_waiting_for_login()
            if self.login:
                the_watch().leave(self.login.user_id, self)

    def take(self, event: dict[str, Any]) -> None:
        with suppress(asyncio.QueueFull):  # its client is not reading; the next round finds what alerts it missed
            self.inbox.put_nowait(event)

    async def dispatch(self, message: Any) -> None:
        # Channels first visits the database's one thread. An alert would wait there behind other sockets' queries,
        # and so would a token, until it seemed never to have come.
        await getattr(self, get_handler_name(message))(message)

    @property
    def open_alerts(self) -> Revisions:
        return {key: alert["revision"] for key, alert in self.alerts_sent.items() if alert["state"] == "open"}

    async def send(self, *arguments: Any, **options: Any) -> None:
        if not self.closed:
            await super().send(*arguments, **options)

    async def close(self, code: int | None = None, reason: str | None = None) -> None:
        if not self.closed:
            self.closed = True
            await super().close(code, reason)

    async def connect(self) -> None:
        await self.accept()
        headers = dict(self.scope["headers"])
        if b"cookie" in headers and (login := await from_database(cookie_login)(headers)):
            await self.begin(login)
        else:
            # Only the client's time counts: a busy server must not tell a phone that its token is wrong.
            self.login_timer = asyncio.create_task(self.expect_login())

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        self.stop_waiting_for_login()
        if self.closed or (self.login and self.login.token_key):
            return
        login = await from_database(token_login)(text_data or bytes_data or "")
        if self.login:
            if login and login.user_id != self.login.user_id:
                await self.close(UNAUTHORISED, "The token and the login cookie are of different users.")
        elif login:
            await self.begin(login)
        else:
            await self.close(UNAUTHORISED, 'Send {"type": "auth", "token": TOKEN} first, with a valid token.')

    async def begin(self, login: Login) -> None:
        # Joined before the open alerts are read, so that none falls between the two.
        self.login = login
        await the_watch().join(login.user_id, self)
        await self.send(json.dumps({"type": "ready"}))
        if await the_watch().newcomers.open_alerts_of(login) != {}:
            await self.recheck()

    async def expect_login(self) -> None:
        await asyncio.sleep(AUTH_WITHIN_S)
        await self.close(UNAUTHORISED, "No auth message came in time.")

    def stop_waiting_for_login(self) -> None:
        if self.login_timer:
            self.login_timer.cancel()

    async def recheck(self, event: Any = None) -> None:
        messages = await alerts_to_catch_up(self.login, list(map(UUID, self.open_alerts)))
        if messages is None:
            await self.close(UNAUTHORISED, LOGIN_ENDED)
        else:
            await self.forward({"messages": messages})

    async def logged_out(self, event: dict[str, Any]) -> None:
        if self.login and self.login.session_key and session_id(self.login.session_key) == event["login_id"]:
            await self.close(UNAUTHORISED, LOGIN_ENDED)

    async def forward(self, event: dict[str, Any]) -> None:
        for message in event["messages"]:
            if message["type"] == "alert":
                alert = message["data"]
                if alert["revision"] <= self.alerts_sent.get(alert["id"], {}).get("revision", 0):
                    continue
                self.alerts_sent[alert["id"]] = {"revision": alert["revision"], "state": alert["state"]}
            elif message["type"] == "reading" and self.has_had(message["patient"], message["data"]):
                continue
            await self.send(json.dumps(message))

    def has_had(self, patient_id: str, reading: dict[str, Any]) -> bool:
        """And notes that it now has. A reading may come from the web process first, and later from a worker."""
        sent, content = self.readings_sent.setdefault(patient_id, {}), hash(json.dumps(reading))
        earlier, sent[reading["id"]] = sent.get(reading["id"]), content
        if len(sent) > READINGS_REMEMBERED:
            del sent[next(iter(sent))]
        return earlier == content


@from_database
def alerts_to_catch_up(login: Login, believed_open: list[UUID]) -> list[dict[str, Any]] | None:
    """The open alerts and any that the client still takes for open. None if the login has ended."""
    if not is_still_valid(login):
        return None
    followed = Alert.objects.filter(patient__in=patients_of(login.user_id, Action.RECEIVE_ALERTS))
    alerts = as_seen_by(
        login.user_id, followed.filter(Q(resolved_at=None) | Q(pk__in=believed_open)).order_by("raised_at")
    )
    return [
        {"type": "alert", "patient": str(alert.patient_id), "data": AlertSerializer(alert).data} for alert in alerts
    ]


async def refuse_socket(scope: Any, receive: Any, send: Any) -> None:
    await receive()
    await send({"type": "websocket.close"})
