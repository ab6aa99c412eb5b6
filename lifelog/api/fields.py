"""Serializer fields that refuse what the stock ones would quietly misread."""

import difflib
import math
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any
from uuid import UUID
from zoneinfo import available_timezones

from django.utils import timezone
from rest_framework import serializers

CLOCK_SKEW = timedelta(minutes=5)
EARLIEST_RECORD = datetime(1980, 1, 1, tzinfo=UTC)  # a device whose clock was reset says 1970
HISTORY_YEARS = set(range(1905, 1980)) - {1969, 1970}
TIME_EXAMPLE = "2024-01-05T08:00:00+01:00"


class Number(serializers.FloatField):
    """A finite number, within `limits` if they are given."""

    def __init__(self, limits: tuple[float, float] | None = None, **options: Any) -> None:
        if limits:
            options.update(min_value=limits[0], max_value=limits[1])
        super().__init__(**options)

    def to_internal_value(self, data: Any) -> float:
        if isinstance(data, bool):
            self.fail("invalid")
        number = super().to_internal_value(data)
        if not math.isfinite(number):
            raise serializers.ValidationError("Must be a finite number, not NaN or infinity.")
        return number


class Time(serializers.DateTimeField):
    """ISO 8601 with an offset. No zone is ever assumed."""

    def to_internal_value(self, value: Any) -> datetime:
        try:
            moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)
            if moment.tzinfo is None:
                raise serializers.ValidationError(f"The time has no UTC offset. Write it like {TIME_EXAMPLE}.")
            return moment.astimezone(UTC)
        except (TypeError, ValueError, OverflowError):
            raise serializers.ValidationError(f"Not an ISO 8601 time such as {TIME_EXAMPLE}.") from None

    def to_representation(self, value: datetime) -> str:
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")


class PastTime(Time):
    def to_internal_value(self, value: Any) -> datetime:
        moment = super().to_internal_value(value)
        if moment > timezone.now() + CLOCK_SKEW:
            raise serializers.ValidationError("The time is over 5 minutes in the future. Check the device's clock.")
        if moment < EARLIEST_RECORD:
            # Files that were made anonymous have their dates moved, sometimes by decades.
            if not self.context.get("is_history"):
                raise serializers.ValidationError("The time is before 1980. Check the device's clock.")
            if moment.year not in HISTORY_YEARS:
                raise serializers.ValidationError("The time is from a clock that was reset.")
        return moment


class Id(serializers.UUIDField):
    def to_internal_value(self, data: Any) -> UUID:
        # The stock field takes 1 for a UUID, and two phones that both count from 1 would collide.
        if not isinstance(data, str | UUID):
            self.fail("invalid")
        return super().to_internal_value(data)


class ZoneName(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        name = super().to_internal_value(data)
        if name not in zone_names():
            raise serializers.ValidationError("Not an IANA time zone such as Europe/London.")
        return name


@cache
def zone_names() -> set[str]:
    return available_timezones() - {"localtime", "Factory"}


class SpellChecked(serializers.Serializer):
    """Unknown fields are ignored, but a near miss such as `fiber_g` is refused: its value would be lost."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict):
            unsent = [name for name, field in self.fields.items() if not field.read_only and name not in data]
            for name in [name for name in data if name not in self.fields][:50]:
                if meant := difflib.get_close_matches(name[:50].lower(), unsent, n=1, cutoff=0.75):
                    raise serializers.ValidationError({name[:50]: [f"Unknown field. Did you mean {meant[0]}?"]})
        return super().to_internal_value(data)
