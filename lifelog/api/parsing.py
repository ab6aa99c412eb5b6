import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import IO, Any

from rest_framework import parsers
from rest_framework.exceptions import ParseError

from lifelog.api.problems import FieldError, Refused

MOST_DEPTH = 32
MOST_MARKS = 1_000_000
TOO_DEEP = f"The body is nested too deeply: more than {MOST_DEPTH} levels."
TOO_MANY_VALUES = f"The body has over {MOST_MARKS:,} commas and opening brackets. Send it in smaller parts."


class JSONParser(parsers.JSONParser):
    """Lets NaN through to the fields, which refuse it row by row: it must not cost the other rows."""

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        content = stream.read()
        if has_too_many_values(content):
            raise Refused([FieldError(None, None, TOO_MANY_VALUES)], HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        try:
            body = json.loads(content)
        except RecursionError:
            raise ParseError(TOO_DEEP) from None
        except ValueError as error:
            raise ParseError(f"The body is not JSON: {error}") from error
        if content.count(b"[") + content.count(b"{") > MOST_DEPTH and is_deeper(body, than=MOST_DEPTH):
            raise ParseError(TOO_DEEP)
        return body


def has_too_many_values(content: bytes) -> bool:
    """Asked before parsing, since `[{},{},...]` takes 25 times its length in memory."""
    return len(content) > MOST_MARKS and sum(map(content.count, (b",", b"[", b"{"))) > MOST_MARKS


def is_deeper(document: Any, *, than: int) -> bool:
    level = [document] if isinstance(document, (dict, list)) else []
    for _ in range(than):
        inner = (value for each in level for value in (each.values() if isinstance(each, dict) else each))
        if not (level := [value for value in inner if isinstance(value, (dict, list))]):
            return False
    return True
