"""Django's answer to a small request, in one trip to a thread and back. a2wsgi streams, and so makes five."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from io import BytesIO
from typing import Any

from a2wsgi.wsgi import build_environ

from lifelog.api.body_limit import Application, Message, Receive, Send


def answering_whole(django_application: Any, *, threads: int) -> Application:
    """For requests whose body `limit_body` has read, and whose answer fits in memory."""
    pool = ThreadPoolExecutor(threads, thread_name_prefix="quick")

    def answer(environ: Any) -> list[Message]:
        start: Message = {"type": "http.response.start"}

        def start_response(status: str, headers: list[tuple[str, str]]) -> None:
            encoded = [(name.lower().encode("latin-1"), value.strip().encode("latin-1")) for name, value in headers]
            start.update(status=int(status[:3]), headers=encoded)

        with closing(django_application(environ, start_response)) as parts:
            return [start, {"type": "http.response.body", "body": b"".join(parts)}]

    async def application(scope: Any, receive: Receive, send: Send) -> None:
        body: Any = BytesIO((await receive())["body"])
        for message in await asyncio.get_running_loop().run_in_executor(pool, answer, build_environ(scope, body)):
            await send(message)

    return application
