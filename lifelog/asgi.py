"""HTTP and WebSockets on one port."""

import os
from typing import Any

from a2wsgi import WSGIMiddleware
from channels.routing import ProtocolTypeRouter, URLRouter
from django.core.wsgi import get_wsgi_application
from django.urls import path, re_path

HTTP_THREADS, SLOW_HTTP_THREADS, PASSWORD_THREADS = 8, 4, 2

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "lifelog.settings")
django_application: Any = get_wsgi_application()

from lifelog.api.body_limit import limit_body  # noqa: E402 (these need the apps loaded)
from lifelog.api.quick_requests import answering_whole  # noqa: E402
from lifelog.nightscout.sockets import Sockets  # noqa: E402
from lifelog.stream.consumer import StreamConsumer, refuse_socket  # noqa: E402

sockets: list[Any] = [path("v1/stream", StreamConsumer.as_asgi()), re_path("", refuse_socket)]  # type: ignore[arg-type]

router = ProtocolTypeRouter(
    {
        # A fixed pool of threads keeps its database connections. Django's own ASGI handler would
        # start a thread, and so open a connection, for every request.
        "http": limit_body(
            answering_whole(django_application, threads=HTTP_THREADS),
            WSGIMiddleware(django_application, workers=SLOW_HTTP_THREADS),
            WSGIMiddleware(django_application, workers=PASSWORD_THREADS),
        ),
        "websocket": URLRouter(sockets),
    }
)
application = Sockets(router)  # Nightscout's, which also poll over HTTP
