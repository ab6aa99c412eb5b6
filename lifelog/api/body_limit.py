"""Refuse an oversized body before it is read, and spare the request threads from slow work."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from django.conf import settings

from lifelog.api.kinds_of_work import Work, work_at
from lifelog.api.problems import PROBLEM_TYPE, problem

Message = dict[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
Application = Callable[[Any, Any, Any], Awaitable[None]]

NIGHTSCOUT_BODY_BYTES = 16 * 2**20
UPLOAD_BYTES = 256 * 2**20
FORM_BYTES = 2**16  # around an upload's file
UPLOAD_SILENCE_S = 60
BODY_WITHIN_S = 300
SMALL_BODY_BYTES = 2**18  # never turned away for want of room: hours of readings fit
LARGE_BODIES_BYTES = 128 * 2**20  # in this process at once


class _TurnedAway(Exception):
    def __init__(self, status: int, detail: str) -> None:
        self.status, self.detail = status, detail


def limit_body(
    application: Application, slow_application: Application, password_application: Application
) -> Application:
    """Uploads, exports, erasures and the hashing of passwords must not take the threads of live readings."""
    large_bodies: dict[int, int] = {}  # bytes held, by request

    async def limited(scope: Message, receive: Receive, send: Send) -> None:
        try:
            await pass_on(scope, receive, send)
        except _TurnedAway as refusal:
            await _refuse(send, refusal)
        finally:
            large_bodies.pop(id(scope), None)

    async def pass_on(scope: Message, receive: Receive, send: Send) -> None:
        length, path = int(dict(scope["headers"]).get(b"content-length", 0)), scope["path"]
        work = work_at(path, scope["method"])
        is_upload = work is Work.UPLOAD
        if is_upload and length:
            if length > UPLOAD_BYTES + FORM_BYTES:
                raise _too_large(UPLOAD_BYTES, "Zip the file, or export a shorter period.")
            # Django checks the login before it reads any of this, and then writes it to disk as it comes.
            return await slow_application(scope, partial(_receive_in_time, receive), send)

        limit = NIGHTSCOUT_BODY_BYTES if is_upload or path.startswith("/api/") else settings.MAX_BODY_BYTES
        advice = "A larger upload needs a Content-Length." if is_upload else "Send it in smaller parts."

        def make_room(size: int) -> None:
            if max(length, size) > limit:
                raise _too_large(limit, advice)
            if size > SMALL_BODY_BYTES:
                large_bodies[id(scope)] = size
                if sum(large_bodies.values()) > LARGE_BODIES_BYTES:
                    raise _TurnedAway(429, "The server is busy with other large requests. Send this again shortly.")

        make_room(0)
        if (body := await _whole_body(receive, make_room)) is None:
            return None
        unread = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        # Django reads a chunked body as empty unless it is told the length.
        headers = [pair for pair in scope["headers"] if pair[0] not in (b"content-length", b"transfer-encoding")]
        headers.append((b"content-length", b"%d" % len(body)))
        chosen = {Work.QUICK: application, Work.PASSWORD: password_application}.get(work, slow_application)
        return await chosen(scope | {"headers": headers}, receive_again, send)

    return limited


async def _whole_body(receive: Receive, make_room: Callable[[int], None]) -> bytes | None:
    """None if the client has gone."""
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_WITHIN_S):
            while (message := await receive())["type"] != "http.disconnect":
                body += message.get("body", b"")
                make_room(len(body))
                if not message.get("more_body"):
                    return bytes(body)
    except TimeoutError:
        raise _TurnedAway(408, f"The body did not arrive within {BODY_WITHIN_S} seconds.") from None
    return None


async def _receive_in_time(receive: Receive) -> Message:
    try:
        return await asyncio.wait_for(receive(), UPLOAD_SILENCE_S)
    except TimeoutError:
        return {"type": "http.disconnect"}


def _too_large(limit: int, advice: str) -> _TurnedAway:
    return _TurnedAway(413, f"The body is over {limit // 2**20} MiB. {advice}")


async def _refuse(send: Send, refusal: _TurnedAway) -> None:
    body = json.dumps(problem(refusal.status, refusal.detail)).encode()
    headers = [(b"content-type", PROBLEM_TYPE.encode()), (b"content-length", b"%d" % len(body))]
    headers += [(b"retry-after", b"5")] if refusal.status == 429 else []
    await send({"type": "http.response.start", "status": refusal.status, "headers": headers})
    await send({"type": "http.response.body", "body": body})
