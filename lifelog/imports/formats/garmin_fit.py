"""Garmin FIT: heart rate from activities and all-day monitoring, and each session as exercise."""

import struct
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import fitdecode

from lifelog.diary.record_types import WEARABLES
from lifelog.imports.errors import UnreadableFile
from lifelog.imports.files.sources import Source
from lifelog.imports.findings import Findings

FIT_EPOCH_S = 631_065_600
USED_MESSAGES = ("record", "monitoring", "monitoring_info", "session")


def recognises(source: Source) -> bool:
    return source.start[8:12] == b".FIT"


def read(source: Source, into: Findings) -> None:
    time = None
    for name, values in _messages(source):
        if isinstance(values.get("timestamp"), datetime):
            time = values["timestamp"]
        elif time and isinstance(values.get("timestamp_16"), int):  # only the low 16 bits of the seconds
            time += timedelta(seconds=(values["timestamp_16"] - int(time.timestamp() - FIT_EPOCH_S)) & 0xFFFF)
        else:
            continue
        with into.row(0):
            start, seconds = values.get("start_time"), values.get("total_timer_time")
            if name == "session" and isinstance(start, datetime) and isinstance(seconds, int | float):
                sport = str(values.get("sport") or "")
                into.exercise(start, seconds / 60, sport.replace("_", " ").capitalize())
            elif isinstance(values.get("heart_rate"), int) and values["heart_rate"]:
                into.add(WEARABLES, time, {"heart_rate": values["heart_rate"]})


def _messages(source: Source) -> Iterator[tuple[str, dict[str, Any]]]:
    checks = {"check_crc": fitdecode.CrcCheck.RAISE, "error_handling": fitdecode.ErrorHandling.IGNORE}
    try:
        with source.watched() as stream:
            for frame in fitdecode.FitReader(stream, **checks):
                if isinstance(frame, fitdecode.FitDataMessage) and frame.name in USED_MESSAGES:
                    yield frame.name, {field.name: field.value for field in frame.fields}
    # The library meets damaged bytes with whichever error they happen to cause.
    except (fitdecode.FitError, struct.error, ValueError, TypeError, LookupError, AssertionError) as error:
        raise UnreadableFile("the FIT file is damaged or cut short; download it again") from error
