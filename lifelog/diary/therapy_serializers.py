"""The shape and rules of therapy settings."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from rest_framework import serializers

from lifelog.api.fields import EARLIEST_RECORD, Number, PastTime, SpellChecked, Time, zone_names
from lifelog.diary import limits
from lifelog.diary.serializers import RecordSerializer, Text, optional

SCHEDULES = ("basal", "sensitivity", "carb_ratio")
CLOCK = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(:00)?")
OFFSET = re.compile(r"([+-])(0[0-9]|1[0-4]):([0-5][0-9])")


def zone_named(name: str) -> tzinfo:
    if fixed := OFFSET.fullmatch(name):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3]))
        return timezone(offset if fixed[1] == "+" else -offset)
    return ZoneInfo(name)


class Since(PastTime):
    """A profile that has always been in force is dated 1970."""

    def to_internal_value(self, value: Any) -> datetime:
        moment = Time().to_internal_value(value)
        return moment if 1900 < moment.year < EARLIEST_RECORD.year else super().to_internal_value(moment)


class Clock(serializers.CharField):
    def __init__(self) -> None:
        super().__init__(help_text="HH:MM on the wall clock.")

    def to_internal_value(self, data: Any) -> str:
        if not (clock := CLOCK.fullmatch(super().to_internal_value(data))):
            raise serializers.ValidationError("Not a time of day such as 06:30.")
        return f"{int(clock[1]):02}:{clock[2]}"


class SegmentSerializer(serializers.Serializer):
    value = Number()

    def get_fields(self) -> dict[str, Any]:
        return {"from": Clock(), **super().get_fields()}


class Schedule(serializers.ListField):
    def __init__(self, value_limits: tuple[float, float], unit: str, help_text: str = "") -> None:
        help_text = help_text or f"In {unit}. Null leaves it as it was; an empty list ends it."
        super().__init__(child=SegmentSerializer(), allow_null=True, default=None, help_text=help_text)
        self._limits, self._unit = value_limits, unit

    def to_internal_value(self, data: Any) -> list[Any]:
        if isinstance(data, list) and len(data) > limits.SEGMENTS_PER_DAY:
            raise serializers.ValidationError(f"A day has at most {limits.SEGMENTS_PER_DAY} parts.")
        segments = sorted(map(dict, super().to_internal_value(data)), key=lambda each: each["from"])
        least, most = self._limits
        for place, each in enumerate(segments):
            if not least <= each["value"] <= most:
                raise serializers.ValidationError(f"From {each['from']}: must be {least:g} to {most:g} {self._unit}.")
            if place and each["from"] == segments[place - 1]["from"]:
                raise serializers.ValidationError(f"{each['from']} is there twice.")
        return segments


class TherapySerializer(SpellChecked, RecordSerializer):
    time = Since()
    basal = Schedule(limits.BASAL_UNITS_PER_HOUR, "units an hour")
    sensitivity = Schedule(limits.SENSITIVITY_MG_DL, "mg/dL a unit")
    carb_ratio = Schedule(limits.CARB_RATIO_G, "grams a unit")
    timezone = Text(64, help_text="The lists' clock: an IANA name, or an offset such as -04:00. Else the patient's.")
    name = Text(200)
    percent = optional(limits.THERAPY_PERCENT, "Multiplies basal, and divides the other two. 100 if not given.")
    shift_min = optional(limits.THERAPY_SHIFT_MIN, "With 60, what is set for 06:00 runs at 07:00.")
    duration_min = optional(limits.THERAPY_DURATION_MIN, "After it, the lasting settings come back.")

    def validate_timezone(self, name: str) -> str:
        if name and not OFFSET.fullmatch(name) and name not in zone_names():
            raise serializers.ValidationError("Not an IANA time zone such as Europe/London, or an offset as -04:00.")
        return name

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        if all(values[name] is None for name in (*SCHEDULES, "percent", "shift_min")):
            raise serializers.ValidationError({"basal": "Send basal, sensitivity or carb_ratio."})
        return values | {
            "percent": values["percent"] or 100.0,
            "shift_min": values["shift_min"] or 0.0,
            "duration_min": values["duration_min"] or None,
        }
