"""Refuse an oversized body before it is read, and spare the request threads from slow uploads."""

import asyncio
import json
import re
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from django.conf import settings

from lifelog.api.problems import PROBLEM_TYPE, problem

Message = dict[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
Application = Callable[[Any, Any, Any], Awaitable[None]]

NIGHTSCOUT_BODY_BYTES = 16 * 2**20
UPLOAD_BYTES = 256 * 2**20
FORM_BYTES = 2**16  # around an upload's file
UPLOAD_SILENCE_S = 60
UPLOAD_ROUTE = re.compile(r".*/imports")
SLOW_ROUTE = re.compile(r".*/(export|export/csv|delete)")


def limit_body(application: Application, slow_application: Application) -> Application:
    """Uploads, exports and erasures go to `slow_application`, so that they cannot take the threads of live readings."""

    async def limited(scope: Message, receive: Receive, send: Send) -> None:
        length = int(dict(scope["headers"]).get(b"content-length", 0))
        is_upload = scope["method"] == "POST" and UPLOAD_ROUTE.fullmatch(scope["path"])
        if is_upload and length:
            if length > UPLOAD_BYTES + FORM_BYTES:
                return await _refuse(send, UPLOAD_BYTES, "Zip the file, or export a shorter period.")
            # Django checks the login before it reads any of this, and then writes it to disk as it comes.
            return await slow_application(scope, partial(_receive_in_time, receive), send)

        is_large = is_upload or scope["path"].startswith("/api/")
        limit = NIGHTSCOUT_BODY_BYTES if is_large else settings.MAX_BODY_BYTES
        advice = "A larger upload needs a Content-Length." if is_upload else "Send it in smaller parts."
        if length > limit:
            return await _refuse(send, limit, advice)
        body, more = bytearray(), True
        while more:
            message = await receive()
            if message["type"] == "http.disconnect":
                return None
            body += message.get("body", b"")
            more = message.get("more_body", False)
            if len(body) > limit:
                return await _refuse(send, limit, advice)

        unread = [{"type": "http.request", "body": bytes(body)}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        # Django reads a chunked body as empty unless it is told the length.
        headers = [pair for pair in scope["headers"] if pair[0] not in (b"content-length", b"transfer-encoding")]
        headers.append((b"content-length", b"%d" % len(body)))
        chosen = slow_application if is_upload or SLOW_ROUTE.fullmatch(scope["path"]) else application
        return await chosen(scope | {"headers": headers}, receive_again, send)

    return limited


async def _receive_in_time(receive: Receive) -> Message:
    try:
        return await asyncio.wait_for(receive(), UPLOAD_SILENCE_S)
    except TimeoutError:
        return {"type": "http.disconnect"}


async def _refuse(send: Send, limit: int, advice: str) -> None:
    body = json.dumps(problem(413, f"The body is over {limit // 2**20} MiB. {advice}")).encode()
    headers = [(b"content-type", PROBLEM_TYPE.encode()), (b"content-length", b"%d" % len(body))]
    await send({"type": "http.response.start", "status": 413, "headers": headers})
    await send({"type": "http.response.body", "body": body})
