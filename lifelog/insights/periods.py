"""A stretch of time to report on. Days are the patient's own."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from predictors.timeline import to_minutes


@dataclass(frozen=True)
class Span:
    start: datetime
    end: datetime  # exclusive

    @classmethod
    def of_days(cls, first: date, last: date, zone: ZoneInfo) -> "Span":
        return cls(*(datetime.combine(day, time(), zone).astimezone(UTC) for day in (first, last + timedelta(days=1))))

    @property
    def start_min(self) -> float:
        return to_minutes(self.start)

    @property
    def end_min(self) -> float:
        return to_minutes(self.end)

    @property
    def last_min(self) -> float:
        """For functions whose end is inclusive."""
        return self.end_min - 1e-6

    def elapsed_min(self, now: datetime) -> float:
        """A sensor cannot have been worn in the future."""
        return max(min(self.end_min, to_minutes(now)) - self.start_min, 0.0)

    def days(self, zone: ZoneInfo) -> list[date]:
        first, last = (each.astimezone(zone).date() for each in (self.start, self.end - timedelta(microseconds=1)))
        return [first + timedelta(days=n) for n in range((last - first).days + 1)]

    def widened(self, *, before: timedelta = timedelta(), after: timedelta = timedelta()) -> "Span":
        return Span(self.start - before, self.end + after)
