"""Numbers and durations as people and devices write them."""

import re
import unicodedata
from functools import lru_cache

from lifelog.imports.errors import BadValue

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
GROUPED = re.compile(r"[1-9]\d{0,2}([,.' ]\d{3})+", re.ASCII)
UNIT = re.compile(r"\s*(g|grams?|u|iu|ie|e|units?|u/h|min|minutes|bpm|steps)$", re.IGNORECASE)
LARGEST = 1e15  # beyond any record, and safe to convert and add up
CLOCK_DURATION = re.compile(r"(\d{1,3}):(\d\d)(?::(\d\d))?", re.ASCII)


def number(value: object) -> float | None:
    """None for an empty cell. A comma marks decimals: no glucose, dose or meal reaches the thousands."""
    if value is None or value == "":
        return None
    return _number(str(value)[:100])


def count(text: str) -> float | None:
    """A whole number, such as steps, in which a mark before three digits can only group thousands."""
    return number(re.sub(r"\D", "", text) if GROUPED.fullmatch(unicodedata.normalize("NFKC", text)) else text)


def minutes(text: str) -> float | None:
    """From h:mm:ss, h:mm or a number of minutes."""
    if clock := CLOCK_DURATION.fullmatch(text):
        return int(clock[1]) * 60 + int(clock[2]) + int(clock[3] or 0) / 60
    return count(text)


@lru_cache(maxsize=4096)
def _number(text: str) -> float:
    plain = UNIT.sub("", unicodedata.normalize("NFKC", text).strip())
    if not NUMBER.fullmatch(plain) or abs(result := float(plain.replace(",", "."))) > LARGEST:
        raise BadValue("not a number", text)
    return result
