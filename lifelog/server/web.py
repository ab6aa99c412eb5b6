"""The listening socket and the web server on it."""

import resource
import socket
from contextlib import suppress

import uvicorn
from django.conf import settings
from django.core.management.base import CommandError

from lifelog.server.http_protocol import HttpProtocol

MAX_SOCKET_MESSAGE_BYTES = 4096  # a client only ever sends its token
OPEN_FILES = 65_536


def listen() -> socket.socket:
    """Take the port before anything else starts, so that a clash fails at once and cleanly."""
    if not (settings.PORT.isdecimal() and int(settings.PORT) <= 65535):
        raise CommandError(f"PORT must be a number up to 65535, not {settings.PORT!r}.")
    family = socket.AF_INET6 if ":" in settings.HOST else socket.AF_INET
    try:
        return socket.create_server((settings.HOST, int(settings.PORT)), family=family, backlog=2048)
    except OSError as error:
        raise CommandError(f"Cannot listen on port {settings.PORT}: {error.strerror}. Set PORT to another.") from error


def base_url(port: int | str) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.HOST, settings.HOST)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def allow_many_sockets() -> None:
    """Each is an open file, and a shell's usual limit of those is 1,024."""
    allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 < allowed < OPEN_FILES:
        with suppress(ValueError, OSError):  # macOS has a further limit of its own
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, OPEN_FILES) if most > 0 else OPEN_FILES, most))


def serve_web(listener: socket.socket) -> None:
    """Until Ctrl-C or SIGTERM."""
    allow_many_sockets()
    config = uvicorn.Config(
        "lifelog.asgi:application",
        http=HttpProtocol,
        lifespan="off",
        log_config=None,
        access_log=False,  # URLs name patients
        server_header=False,
        forwarded_allow_ips=settings.TRUSTED_PROXIES,
        ws_max_size=MAX_SOCKET_MESSAGE_BYTES,
        timeout_graceful_shutdown=3,
    )
    uvicorn.Server(config).run([listener])
