"""How often one caller may ask. Counted in this process's memory, so no outage can make it refuse a reading."""

import threading
import time
from collections import OrderedDict
from collections.abc import Hashable
from contextlib import suppress
from ipaddress import IPv6Address, IPv6Network
from typing import Any

from django.conf import settings
from django.http import HttpRequest
from rest_framework.exceptions import Throttled
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from lifelog.api.kinds_of_work import Work, work_of

MOST_CALLERS_REMEMBERED = 50_000


class Rate:
    """A token bucket for each caller."""

    def __init__(self, *, burst: int, per_s: float, refusal: str) -> None:
        self.burst, self.per_s, self._refusal = burst, per_s, refusal
        self._full_at: OrderedDict[Hashable, float] = OrderedDict()
        self._lock = threading.Lock()

    def take(self, caller: Hashable) -> None:
        if not settings.RATE_LIMITS:
            return
        now = time.monotonic()
        with self._lock:
            full_at = max(self._full_at.get(caller, now), now)
            if (wait_s := full_at - now - (self.burst - 1) / self.per_s) > 0:
                raise Throttled(wait_s, self._refusal)
            self._full_at[caller] = full_at + 1 / self.per_s
            self._full_at.move_to_end(caller)
            if len(self._full_at) > MOST_CALLERS_REMEMBERED:
                self._full_at.popitem(last=False)

    def forget(self) -> None:
        with self._lock:
            self._full_at.clear()


# For each token, uploader secret or page login, not each user: a runaway app must not silence the sensor beside it.
# A client that waits 20 ms for each answer never reaches it.
DEVICES = Rate(burst=5000, per_s=50, refusal="This device is sending too many requests. Send records in batches.")
STRANGERS = Rate(burst=1000, per_s=10, refusal="Too many requests without a login have come from your address.")
FILES = Rate(burst=100, per_s=0.1, refusal="You have asked for too many exports, imports or reports.")


def rate_check(request: HttpRequest | Request, *, token_key: str | None = None) -> None:
    """For a request whose login has been checked. An address never counts against someone who is logged in."""
    if not request.user.is_authenticated:
        STRANGERS.take(address_of(request))
        return
    DEVICES.take(token_key or request.session.session_key)
    if work_of(request.resolver_match, request.method or "") in (Work.DOWNLOAD, Work.UPLOAD):
        FILES.take(request.user.pk)


class RateThrottle(BaseThrottle):
    def allow_request(self, request: Request, view: Any) -> bool:
        rate_check(request, token_key=getattr(request.auth, "pk", None))
        return True


def address_of(request: HttpRequest | Request | None) -> str:
    """The caller's, as a trusted proxy gave it. With IPv6, one subscriber has a whole /64."""
    address = request.META.get("REMOTE_ADDR", "") if request else ""
    with suppress(ValueError):
        parsed = IPv6Address(address)
        return str(parsed.ipv4_mapped or IPv6Network((int(parsed), 64), strict=False))
    return address
