import asyncio
import resource
import socket

import aiohttp
import uvicorn

from lifelog.server.http_protocol import HttpProtocol
from lifelog.server.web import OPEN_FILES, allow_many_sockets

IDLE_S = 0.05


def test_a_socket_opened_on_a_connection_that_has_just_been_answered_is_not_timed_out():
    clients, upgraded = [], asyncio.Event()

    async def application(scope, receive, send):
        clients.append(scope["client"])
        await receive()
        if scope["type"] == "http":
            await send({"type": "http.response.start", "status": 200, "headers": [(b"content-length", b"2")]})
            await send({"type": "http.response.body", "body": b"ok", "more_body": True})
            await upgraded.wait()
            await send({"type": "http.response.body"})
        else:
            await send({"type": "websocket.accept"})
            upgraded.set()
            await asyncio.sleep(4 * IDLE_S)
            await send({"type": "websocket.send", "text": "still here"})
            await receive()

    async def visit(listener):
        options = {"http": HttpProtocol, "lifespan": "off", "log_config": None, "timeout_keep_alive": IDLE_S}
        server = uvicorn.Server(uvicorn.Config(application, **options))
        serving = asyncio.create_task(server.serve([listener]))
        async with aiohttp.ClientSession(f"http://127.0.0.1:{listener.getsockname()[1]}") as session:
            await (await session.get("/")).read()
            async with session.ws_connect("/") as stream:
                message = await stream.receive(30)
        server.should_exit = True
        await serving
        return message.data

    with socket.create_server(("127.0.0.1", 0)) as listener:
        assert asyncio.run(visit(listener)) == "still here"
    assert len(set(clients)) == 1


def test_a_shells_limit_of_open_files_does_not_limit_the_sockets():
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (1000, before[1]))
    try:
        allow_many_sockets()
        assert resource.getrlimit(resource.RLIMIT_NOFILE)[0] in (OPEN_FILES, before[1])
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)
