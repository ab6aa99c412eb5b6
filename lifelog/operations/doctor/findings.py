from datetime import timedelta
from enum import Enum
from typing import NamedTuple


class Verdict(Enum):
    OK = "ok"
    UNKNOWN = "?"  # it could not be checked from here
    WARNING = "warn"
    FAULT = "FAIL"  # an alarm would not get through


class Finding(NamedTuple):
    verdict: Verdict
    found: str
    mend: str = ""


def span(time: timedelta) -> str:
    seconds = abs(time.total_seconds())
    for unit, unit_s in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.0f} {unit}"
    return f"{seconds:.0f} s"
