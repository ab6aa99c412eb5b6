"""What came of a send, and the HTTP request that two of the channels share."""

import time
from dataclasses import dataclass, field
from typing import Any

import requests
from django.conf import settings
from django.utils.http import parse_http_date_safe

from lifelog.delivery.models import Outcome

MOST_BYTES_READ = 4096


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    detail: str = ""
    retry_after_s: float = 0.0
    status: int = 0
    body: bytes = field(default=b"", repr=False)


def post(url: str, **request: Any) -> Result:
    """A redirect is refused rather than followed: it could lead anywhere."""
    with requests.post(
        url, timeout=settings.DELIVERY_TIMEOUT_S, allow_redirects=False, stream=True, **request
    ) as answer:
        status = answer.status_code
        if 200 <= status < 300:
            return Result(Outcome.ACCEPTED, f"HTTP {status}", status=status)
        outcome = Outcome.RETRY if status in (408, 429) or status >= 500 else Outcome.REFUSED
        body = answer.raw.read(MOST_BYTES_READ, decode_content=True)
        return Result(outcome, f"HTTP {status}", _seconds(answer.headers.get("Retry-After", "")), status, body)


def _seconds(retry_after: str) -> float:
    if retry_after.isdecimal():
        return float(retry_after)
    moment = parse_http_date_safe(retry_after)
    return moment - time.time() if moment else 0.0
