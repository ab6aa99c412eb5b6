"""The server as it answers on its own port, and at the address that a phone uses."""

import json
import secrets
from base64 import b64encode
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from http import HTTPStatus
from urllib.parse import urlsplit

from cryptography import x509
from django.conf import settings
from django.utils import timezone

from lifelog.delivery.site import site_url
from lifelog.operations.doctor.asking import Answer, BadCertificate, NoAnswer, ask
from lifelog.operations.doctor.findings import Finding, Verdict, span
from lifelog.server.causes import CLOCKS_DIFFER, DISK_LOW
from lifelog.server.web import base_url

RENEWED_BEFORE = timedelta(days=14)
PROXY = "docker/Caddyfile shows how."
HARMLESS = (CLOCKS_DIFFER.name, DISK_LOW.name)  # as yet; the checks of the clock and the disk say how bad it is
MENDS = {
    "starting": "Wait a few seconds, and run this again.",
    "database": "Start the database, and see that DATABASE_URL names one that Lifelog may write to.",
    "pooler": "Add ?disable_server_side_cursors=true to DATABASE_URL, and see that the pooler reaches PostgreSQL.",
    "disk_full": "Free some space on the database's disk.",
    "disk_error": "Free some space on the database's disk, or move the database to a sound one.",
    "disk_low": "Free some space on the database's disk.",
    "stalled": "Restart the server.",
    "late": "Look in the server's log for what fails, and restart it.",
    "redis": "Start Redis, and see that REDIS_URL names it and that it is neither full nor a replica.",
    "workers": "Restart the server or, if you run them apart, the workers and `beat`.",
    "backlog": "Give the alerts worker more processes, or the machine more cores.",
    "clock": "Turn on time synchronisation on each machine: `timedatectl set-ntp true`.",
}


def server() -> Iterator[Finding]:
    """What `/healthz` says. Where no web process runs on this machine, the public address is asked."""
    own, reasons = base_url(settings.PORT), []
    for origin in dict.fromkeys([own, settings.SITE_URL or own]):
        try:
            causes = _causes(ask(origin, "/healthz", {"Host": "localhost"} if origin == own else None))
        except NoAnswer as reason:
            reasons.append(f"{origin} ({reason})")
            continue
        if causes is None:
            reasons.append(f"{origin} (something else does)")
            continue
        if not causes:
            yield Finding(Verdict.OK, f"It answers at {origin}, and its own checks find nothing wrong.")
        for name, detail in causes:
            verdict = Verdict.WARNING if name in HARMLESS else Verdict.FAULT
            yield Finding(verdict, detail, MENDS.get(name, "See the server's log."))
        return
    mend = "Start it with `./run` or `lifelog serve`. If it is running, give this command the same PORT."
    yield Finding(Verdict.FAULT, f"Lifelog does not answer at {' or '.join(reasons)}.", mend)


def https() -> Iterator[Finding]:
    origin = site_url()
    if not origin.startswith("https://"):
        has_other_ways = settings.PUSHOVER_TOKEN or settings.NTFY_SERVERS or settings.FCM_CREDENTIALS
        yield Finding(
            Verdict.WARNING if has_other_ways else Verdict.FAULT,
            f"The address is {origin}. A phone's browser takes notifications only from an HTTPS site.",
            f"Put a TLS proxy in front, and set LIFELOG_SITE_URL to its https:// address. {PROXY}",
        )
        return
    if not settings.SITE_URL:
        found = "LIFELOG_SITE_URL is not set, so cookies are not kept to HTTPS."
        yield Finding(Verdict.WARNING, found, f"Set it to {origin}.")
    try:
        health = ask(origin, "/healthz")
        if health.certificate:
            yield _expiry(origin, health.certificate)
        yield from _proxy_faults(origin, health)
    except BadCertificate as reason:
        mend = "Get one for this name from a public authority. Caddy does so by itself if ports 80 and 443 reach it."
        yield Finding(Verdict.FAULT, f"The certificate of {origin} is not valid: {reason}.", mend)
    except NoAnswer as reason:
        mend = (
            "See that the name points at this machine, its port is open and the proxy runs. Some routers keep a "
            "machine from its own public address, so try it on a phone too."
        )
        yield Finding(Verdict.FAULT, f"{origin} does not answer ({reason}).", mend)


def _causes(answer: Answer) -> list[tuple[str, str]] | None:
    """None if the answer is not Lifelog's."""
    with suppress(ValueError, KeyError, TypeError):
        return [(str(each["name"]), str(each["detail"])) for each in json.loads(answer.body)["causes"]]
    return None


def _expiry(origin: str, certificate: x509.Certificate) -> Finding:
    ends = certificate.not_valid_after_utc
    left, life = ends - timezone.now(), ends - certificate.not_valid_before_utc
    found = f"The certificate of {origin} is valid for another {span(left)}."
    if left < min(RENEWED_BEFORE, life / 6):  # some are made to last only days
        return Finding(Verdict.WARNING, found, "It should have been renewed by now: see the proxy's log.")
    return Finding(Verdict.OK, found)


def _proxy_faults(origin: str, health: Answer) -> Iterator[Finding]:
    if _causes(health) is None:
        found = f"{origin}/healthz answers {health.status}, and not as Lifelog does."
        yield Finding(Verdict.FAULT, found, f"Have the proxy pass every request on, with its Host header. {PROXY}")
        return
    # Every route but /healthz redirects a request that it takes for plain HTTP.
    if urlsplit(ask(origin, "/manifest.webmanifest").location).path == "/manifest.webmanifest":
        yield Finding(
            Verdict.FAULT,
            "Pages and uploads are redirected to themselves, because Lifelog is not told that they came by HTTPS.",
            "Have the proxy set X-Forwarded-Proto, and put its address in LIFELOG_TRUSTED_PROXIES.",
        )
    key = b64encode(secrets.token_bytes(16)).decode()
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13", "Sec-WebSocket-Key": key}
    if ask(origin, "/v1/stream", upgrade).status != HTTPStatus.SWITCHING_PROTOCOLS:
        found = "WebSockets do not get through, so open pages and apps are not live."
        yield Finding(Verdict.FAULT, found, f"Have the proxy pass the Upgrade and Connection headers on. {PROXY}")
