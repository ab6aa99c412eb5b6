"""The socket at /v1/stream."""

import asyncio
import json
import logging
from typing import Any
from uuid import UUID

from channels.db import database_sync_to_async
from channels.generic.websocket import AsyncWebsocketConsumer
from django.db.models import Q
from knox.models import AuthToken
from rest_framework.exceptions import AuthenticationFailed

from lifelog.accounts.access import Action, patients_of
from lifelog.accounts.authentication import BearerAuthentication
from lifelog.alerts.models import Alert
from lifelog.alerts.serializers import AlertSerializer
from lifelog.stream.publishing import use_loop, user_group

AUTH_WITHIN_S = 10.0
RECHECK_EVERY_S = 30.0
UNAUTHORISED, TRY_AGAIN = 4401, 1013

logger = logging.getLogger(__name__)


class StreamConsumer(AsyncWebsocketConsumer):
    token: AuthToken | None = None
    closed = False

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        self.alerts_sent: dict[str, dict[str, Any]] = {}  # the last that this client has of each
        self.timer = asyncio.create_task(self.keep_watch())
        use_loop(asyncio.get_running_loop())
        try:
            await super().__call__(scope, receive, send)
        finally:
            self.timer.cancel()

    async def send(self, *arguments: Any, **options: Any) -> None:
        if not self.closed:
            await super().send(*arguments, **options)

    async def close(self, code: int | None = None, reason: str | None = None) -> None:
        if not self.closed:
            self.closed = True
            await super().close(code, reason)

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if self.token or self.closed:
            return
        self.token = await authenticate(text_data or bytes_data or "")
        if self.token is None:
            await self.close(UNAUTHORISED, 'Send {"type": "auth", "token": TOKEN} first, with a valid token.')
            return
        # Joined before the open alerts are read, so that none falls between the two.
        self.groups = [user_group(self.token.user_id)]
        await self.channel_layer.group_add(self.groups[0], self.channel_name)
        await self.send(json.dumps({"type": "ready"}))
        await self.recheck()

    async def keep_watch(self) -> None:
        """The channel layer can lose a message and forgets its groups, so look at the database too."""
        await asyncio.sleep(AUTH_WITHIN_S)
        if self.token is None:
            await self.close(UNAUTHORISED, "No auth message came in time.")
            return
        try:
            while True:
                await self.channel_layer.group_add(self.groups[0], self.channel_name)
                await self.recheck()
                await asyncio.sleep(RECHECK_EVERY_S)
        except Exception as error:
            # A socket that looks alive but is deaf is worse than a closed one.
            logger.warning("Closing a socket that could not be checked (%s)", type(error).__name__)
            await self.close(TRY_AGAIN)

    async def recheck(self, event: Any = None) -> None:
        believed_open = [UUID(key) for key, alert in self.alerts_sent.items() if alert["state"] == "open"]
        messages = await alerts_to_catch_up(self.token, believed_open)
        if messages is None:
            await self.close(UNAUTHORISED, "The token has been revoked.")
            return
        for message in messages:
            await self.forward({"message": message})

    async def forward(self, event: dict[str, Any]) -> None:
        message = event["message"]
        if message["type"] == "alert":
            alert = message["data"]
            if alert["revision"] <= self.alerts_sent.get(alert["id"], {}).get("revision", 0):
                return
            self.alerts_sent[alert["id"]] = {"revision": alert["revision"], "state": alert["state"]}
        await self.send(json.dumps(message))


@database_sync_to_async
def authenticate(first_message: str | bytes) -> AuthToken | None:
    try:
        message = json.loads(first_message)
        if message["type"] == "auth":
            return BearerAuthentication().authenticate_credentials(message["token"].encode())[1]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, AuthenticationFailed):
        pass
    return None


@database_sync_to_async
def alerts_to_catch_up(token: AuthToken, believed_open: list[UUID]) -> list[dict[str, Any]] | None:
    """The open alerts and any that the client still takes for open. None if the token is revoked."""
    if not AuthToken.objects.filter(pk=token.pk, user__is_active=True).exists():
        return None
    followed = Alert.objects.filter(patient__in=patients_of(token.user_id, Action.RECEIVE_ALERTS))
    alerts = followed.filter(Q(resolved_at=None) | Q(pk__in=believed_open)).order_by("raised_at")
    return [
        {"type": "alert", "patient": str(alert.patient_id), "data": AlertSerializer(alert).data} for alert in alerts
    ]


async def refuse_socket(scope: Any, receive: Any, send: Any) -> None:
    await receive()
    await send({"type": "websocket.close"})
