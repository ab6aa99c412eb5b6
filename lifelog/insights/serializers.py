from datetime import UTC, datetime, timedelta
from typing import Any

from rest_framework import serializers

from lifelog.api.fields import CLOCK_SKEW, EARLIEST_RECORD, Id, SpellChecked, Time
from lifelog.api.paging import Period
from lifelog.insights.periods import Span

LATEST = datetime(2200, 1, 1, tzinfo=UTC)
LONGEST_COMMENT = 4000


class SpanQuery(Period):
    """Its context gives `now`, and the route's `usual` and `longest` lengths."""

    def validate(self, values: dict[str, Any]) -> Any:
        asked = {name: min(max(time, EARLIEST_RECORD), LATEST) for name, time in super().validate(values).items()}
        end = asked.get("end", self.context["now"] + CLOCK_SKEW)
        start = asked.get("start", end - self.context["usual"])
        longest: timedelta | None = self.context["longest"]
        if longest and end - start > longest:
            raise serializers.ValidationError({"start": f"Ask for at most {longest.days} days at a time."})
        return {"span": Span(start, max(start, end))}


class CommentSerializer(SpellChecked):
    id = Id(source="public_id", required=False, help_text="Your own UUID makes a retry safe.")
    text = serializers.CharField(max_length=LONGEST_COMMENT)
    day = serializers.DateField(allow_null=True, default=None, help_text="The day of the diary that it is about.")
    author_id = serializers.UUIDField(read_only=True, allow_null=True)
    author_name = serializers.CharField(read_only=True)
    created_at = Time(read_only=True)
