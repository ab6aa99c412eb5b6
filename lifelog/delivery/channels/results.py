"""What came of a send, and the HTTP request that the channels share."""

import json
import re
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from http.cookiejar import DefaultCookiePolicy
from typing import Any

import requests
from django.conf import settings
from django.utils.http import parse_http_date_safe

from lifelog.delivery.models import Outcome

MOST_BYTES_READ = 16384


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    detail: str = ""
    retry_after_s: float = 0.0
    status: int = 0
    answer: dict[str, Any] = field(default_factory=dict, repr=False)
    # Of Pushover's emergency messages.
    receipt: str = ""
    acknowledged: bool = False
    is_ringing: bool = False

    def with_code(self, code: object) -> "Result":
        """Add the service's name for an error. The detail is logged and shown, so anything longer is left out."""
        is_name = isinstance(code, str) and re.fullmatch(r"[A-Za-z_]{1,40}", code)
        return replace(self, detail=f"{self.detail} {code}") if is_name else self


class _PerThread(threading.local):
    """A sender lives only while deliveries wait. Meanwhile it is spared a TLS handshake for each."""

    def __init__(self) -> None:
        self.session = requests.Session()
        self.session.cookies.set_policy(DefaultCookiePolicy(allowed_domains=[]))  # nothing links one push to the next


_per_thread = _PerThread()


def ask(method: str, url: str, *, reads_answer: bool = False, **request: Any) -> Result:
    """A redirect is refused rather than followed: it could lead anywhere."""
    with _per_thread.session.request(
        method, url, timeout=settings.DELIVERY_TIMEOUT_S, allow_redirects=False, stream=True, **request
    ) as response:
        status = response.status_code
        if 200 <= status < 300:
            # Only a connection whose answer has been read to its end is used again.
            is_empty = response.raw.length_remaining == 0
            answer = _answer(response) if reads_answer or is_empty else {}
            return Result(Outcome.ACCEPTED, f"HTTP {status}", status=status, answer=answer)
        outcome = Outcome.RETRY if status in (408, 429) or status >= 500 else Outcome.REFUSED
        asked_s = _seconds(response.headers.get("Retry-After", ""))
        return Result(outcome, f"HTTP {status}", asked_s, status, _answer(response))


def _answer(response: requests.Response) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(found := json.loads(response.raw.read(MOST_BYTES_READ, decode_content=True)), dict):
            return found
    return {}


def _seconds(retry_after: str) -> float:
    if retry_after.isdecimal():
        return float(retry_after)
    moment = parse_http_date_safe(retry_after)
    return moment - time.time() if moment else 0.0
