"""Users supply Web Push endpoints, so the server posts only to the push services that it knows."""

import re

from django.conf import settings

# Strict enough that no URL parser can find another host in it: no credentials, backslash, space or non-ASCII.
ENDPOINT = re.compile(r"(?P<origin>https?://[a-z0-9.-]+(:[0-9]+)?)/[A-Za-z0-9._~%/?=&:+,;!$*@-]*")


def origin_of(endpoint: str) -> str:
    match = ENDPOINT.fullmatch(endpoint)
    return match["origin"].removesuffix(":443") if match else ""


def push_service_of(endpoint: str) -> str | None:
    """The entry of PUSH_SERVICES that allows the endpoint."""
    for service in settings.PUSH_SERVICES:
        if re.fullmatch(re.escape(service).replace(r"\*\.", r"([a-z0-9-]+\.)+"), origin_of(endpoint)):
            return str(service)
    return None
