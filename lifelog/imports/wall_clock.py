"""From a device's wall clock to UTC, including the hour that comes twice."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

CHANGED_WITHIN = timedelta(days=30)  # of the legal change, for a clock that is set by hand
CLOCK_DRIFT = timedelta(minutes=15)
USUAL_STEP_MIN, LONG_STEP_MIN = 5, 30


class Stamped(NamedTuple):
    """A row whose time may have to wait for the rows around it."""

    wall: datetime
    row: Any
    level: float | None = None  # a sensor's value, which moves smoothly
    counter_s: float | None = None  # a clock that is never set, such as a transmitter's age


@dataclass
class _RepeatedHour:
    offsets: tuple[timedelta, timedelta]
    before: Stamped | None  # in the file's order, which may be newest first
    after: Stamped | None = None
    rows: list[Stamped] = field(default_factory=list)


@dataclass
class _Stream:
    """The rows of one kind from one device, which a file lists in some order of time."""

    last: Stamped | None = None
    steps_min: Counter[int] = field(default_factory=Counter)  # from each row to the next
    open_hour: _RepeatedHour | None = None
    hours: dict[date, _RepeatedHour] = field(default_factory=dict)

    def passed(self, stamped: Stamped) -> None:
        if self.open_hour:
            self.open_hour.after, self.open_hour = stamped, None
        if self.last:
            step_min = round((stamped.wall - self.last.wall).total_seconds() / 60)
            if abs(step_min) > LONG_STEP_MIN:
                step_min = LONG_STEP_MIN if step_min > 0 else -LONG_STEP_MIN
            self.steps_min[step_min] += 1
        self.last = stamped

    def is_newest_first(self) -> bool:
        return sum(count if step < 0 else -count for step, count in self.steps_min.items() if step) > 0

    def usual_step(self) -> timedelta:
        steps = (abs(step) for step, _ in self.steps_min.most_common() if 0 < abs(step) < LONG_STEP_MIN)
        return timedelta(minutes=next(steps, USUAL_STEP_MIN))

    def repeats_rows(self) -> bool:
        return self.steps_min[0] > self.steps_min.total() / 4


class WallClock:
    def __init__(self, zone: ZoneInfo) -> None:
        self.zone = zone
        self.skipped_hour_rows = 0
        self.was_untangled = False
        self._streams: dict[Hashable, _Stream] = defaultdict(_Stream)
        self._day, self._midnight = date.min, datetime.min
        self._midnight_utc: datetime | None = None
        self._set_by_hand: list[tuple[datetime, timedelta, timedelta]] = []

    def set_by_hand(self, old: datetime, new: datetime) -> bool:
        """A pump changes to or from summer time when its owner gets round to it. False if this was no such change."""
        before, after = (self._legal_offset(old + way * CHANGED_WITHIN) for way in (-1, 1))
        if before == after or abs((new - old) - (after - before)) > CLOCK_DRIFT:
            return False
        self._set_by_hand.append((old, before, after))
        self._day = date.min
        return True

    def place(self, stream_key: Hashable, stamped: Stamped) -> datetime | None:
        """The time in UTC, or None if the row is held back until `held_back`."""
        stream, day = self._streams[stream_key], stamped.wall.date()
        if day != self._day:
            self._start_day(day)
        if self._midnight_utc:
            stream.passed(stamped)
            return self._midnight_utc + (stamped.wall - self._midnight)
        first, second = self._offsets(stamped.wall)
        if first > second:
            stream.open_hour = stream.hours.setdefault(day, _RepeatedHour((first, second), stream.last))
            stream.open_hour.rows.append(stamped)
            return None
        self.skipped_hour_rows += first < second
        stream.passed(stamped)
        return (stamped.wall - first).replace(tzinfo=UTC)

    def _start_day(self, day: date) -> None:
        """On a day when no clock changes, which is nearly every day, one offset serves all its rows."""
        self._day, self._midnight = day, datetime.combine(day, time())
        offsets = {*self._offsets(self._midnight), *self._offsets(datetime.combine(day, time.max))}
        self._midnight_utc = (self._midnight - offsets.pop()).replace(tzinfo=UTC) if len(offsets) == 1 else None

    def held_back(self) -> Iterator[tuple[datetime, Any]]:
        for stream in self._streams.values():
            for hour in stream.hours.values():
                if stream.is_newest_first():
                    hour = _RepeatedHour(hour.offsets, hour.after, hour.before, hour.rows[::-1])
                for stamped, is_second in zip(hour.rows, self._passes(hour, stream), strict=True):
                    yield (stamped.wall - hour.offsets[is_second]).replace(tzinfo=UTC), stamped.row
        self._streams.clear()

    def _passes(self, hour: _RepeatedHour, stream: _Stream) -> list[bool]:
        """For each row, whether it belongs to the second pass."""
        if by_counter := self._by_counter(hour):
            return by_counter
        rows = hour.rows
        steps = [later.wall - earlier.wall for earlier, later in pairwise(rows)]
        back = next((place for place, step in enumerate(steps, 1) if step < timedelta(0)), None)
        if back is None and rows[0].level is not None:
            about_half_a_step = stream.usual_step() * 0.55
            is_close = [step <= about_half_a_step for step in steps]
            is_copy = stream.repeats_rows() and all(
                earlier.level == later.level for earlier, later in pairwise(rows) if earlier.wall == later.wall
            )
            if sum(is_close) > len(rows) / 4 and not is_copy:
                self.was_untangled = True
                return _untangled(hour, is_close)
        return [back is not None and place >= back for place in range(len(rows))]

    def _by_counter(self, hour: _RepeatedHour) -> list[bool] | None:
        counters = [each.counter_s for each in hour.rows if each.counter_s is not None]
        if len(counters) < len(hour.rows):
            return None
        shift_s = (hour.offsets[0] - hour.offsets[1]).total_seconds()
        # When the counter started, if a row were of the first pass. Those of the second come out earlier.
        starts = [_seconds(each.wall - hour.offsets[0]) - at for each, at in zip(hour.rows, counters, strict=True)]
        known = [
            _seconds(each.wall - self._offsets(each.wall)[0]) - each.counter_s
            for each in (hour.before, hour.after)
            if each and each.counter_s is not None
        ]
        for true_start in [*known, max(starts)]:
            passes = [round((true_start - start) / shift_s) for start in starts]
            if set(passes) <= {0, 1}:
                return [bool(each) for each in passes]
        return None

    def _offsets(self, wall: datetime) -> tuple[timedelta, timedelta]:
        """The offset if this is the first time that the clock shows this, and if it is the second."""
        for old, before, after in self._set_by_hand:
            if abs(wall - old) < CHANGED_WITHIN:
                return before if wall <= old else after, after if wall >= old + after - before else before
        return self._legal_offset(wall), self._legal_offset(wall.replace(fold=1))

    def _legal_offset(self, wall: datetime) -> timedelta:
        return self.zone.utcoffset(wall) or timedelta(0)


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=UTC).timestamp()


def _untangled(hour: _RepeatedHour, is_close: list[bool]) -> list[bool]:
    """Two passes sorted into one another: follow each curve, then see which joins on to the hours around."""
    levels = [each.level or 0.0 for each in hour.rows]
    tracks: tuple[list[float], list[float]] = ([], [])
    chosen: list[bool] = []

    def jump(level: float, track: bool) -> float:
        return abs(level - tracks[track][-1]) if tracks[track] else 0.0

    while (place := len(chosen)) < len(levels):
        group = levels[place : place + (2 if place < len(is_close) and is_close[place] else 1)]
        ways = [(False, True), (True, False)]
        way = min(ways, key=lambda way: sum(jump(*each) ** 2 for each in zip(group, way, strict=False)))
        for level, track in zip(group, way, strict=False):
            tracks[track].append(level)
            chosen.append(track)

    def joins(first: list[float], second: list[float]) -> float:
        ends = [(hour.before, first[0]), (hour.after, second[-1])]
        outer = sum(abs(other.level - level) for other, level in ends if other and other.level is not None)
        return outer + abs(first[-1] - second[0])

    is_swapped = joins(tracks[1], tracks[0]) < joins(*tracks)
    return [track != is_swapped for track in chosen]
