"""Reading a request's body, compressed or not."""

import json
import zlib
from typing import Any
from urllib.parse import parse_qsl

from django.http import HttpRequest

from lifelog.api.parsing import TOO_DEEP, TOO_MANY_VALUES, has_too_many_values
from lifelog.diary.limits import ROWS_PER_REQUEST
from lifelog.nightscout.values import BadRequest

MOST_UNPACKED_BYTES = 16 * 2**20
GZIP_MARK = b"\x1f\x8b"
GZIP_OR_ZLIB = zlib.MAX_WBITS | 32


def read_body(request: HttpRequest, most_bytes: int = MOST_UNPACKED_BYTES) -> Any:
    content = _content(request)
    # A proxy may unpack a body and leave the header, or the other way round, so the bytes decide.
    if content.startswith(GZIP_MARK) or request.headers.get("Content-Encoding") == "deflate":
        try:
            content = zlib.decompressobj(GZIP_OR_ZLIB).decompress(content, most_bytes + 1)
        except zlib.error:
            raise BadRequest("The body cannot be unpacked.") from None
    if len(content) > most_bytes:
        raise BadRequest(f"Unpacked, the body is over {most_bytes // 2**20} MiB. Send it in smaller parts.", 413)
    if has_too_many_values(content):
        raise BadRequest(TOO_MANY_VALUES, 413)
    try:
        if request.content_type == "application/x-www-form-urlencoded" and content.lstrip()[:1] not in b"[{":
            return dict(parse_qsl(content.decode(errors="replace"), max_num_fields=100))
        # Neither a stray byte nor an absurd number in one document may cost the others.
        body = json.loads(content.decode("utf-8-sig", errors="replace"), parse_int=_integer, strict=False)
    except RecursionError:
        raise BadRequest(TOO_DEEP) from None
    except ValueError:
        raise BadRequest("The body is not JSON.") from None
    if isinstance(body, list) and len(body) > ROWS_PER_REQUEST:
        raise BadRequest(f"Send at most {ROWS_PER_REQUEST:,} documents at a time.", 413)
    return body


def _content(request: HttpRequest) -> bytes:
    """Read once and kept: a body may be searched for a secret first, and `request.body` has a lower limit."""
    if "nightscout.body" not in request.META:
        request.META["nightscout.body"] = request.read(MOST_UNPACKED_BYTES + 1)
    return request.META["nightscout.body"]


def _integer(digits: str) -> float:
    return int(digits) if len(digits) <= 20 else float(digits)
