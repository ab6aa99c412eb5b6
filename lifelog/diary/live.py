"""The last hours of live readings by source, as the alert engine takes them. Imported files are no part of it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID

from lifelog.diary.models import IMPORT_SOURCE, Diary, Reading, ReadingKind, UnstoredReading
from lifelog.diary.selectors import Minutes, by_patient
from lifelog.queries import compiled
from predictors.alerts.events import METER, UNNAMED, Corrected, Event, Point, Readings, Refused
from predictors.timeline import SAME_READING_MIN, readings_agree, to_minutes

TICKS_A_MINUTE = 2**16  # about a millisecond each
IN_BOTH = ("patient_id", Minutes("time"), "mg_dl", "flag", "revision")


class Heard(NamedTuple):
    source: str
    point: Point
    revision: int


@dataclass(frozen=True)
class Live:
    revision: int  # the diary's, no later than these rows
    rewritten_revision: int
    since_min: float
    readings: list[Heard]  # in time order; a copy counts for the source that sent it
    refusals: list[tuple[int, Refused]]  # each with its revision

    def by_source(self) -> dict[str, tuple[Point, ...]]:
        return _by_source(self.readings)

    def sensors(self) -> dict[str, tuple[Point, ...]]:
        """The one with the newest reading comes first."""
        sensors = (pair for pair in self.by_source().items() if pair[0] != METER)
        return dict(sorted(sensors, key=lambda pair: -pair[1][-1].time_min))

    def events_after(self, revision: int) -> list[Event]:
        new = [each for each in self.readings if each.revision > revision]
        events: list[Event] = [Readings(source, points) for source, points in _by_source(new).items()]
        if self.rewritten_revision > revision:
            events.append(Corrected(self.since_min, self.by_source()))
        for refused_at, refusal in self.refusals:
            is_mended = any(each.source == refusal.source and each.revision > refused_at for each in new)
            if revision < refused_at <= self.revision and not is_mended:
                events.append(refusal)
        return events


def exact_min(time_min: float) -> float:
    """On a grid on which adding minutes loses nothing, so that a deadline is never missed by a rounding error."""
    return round(time_min * TICKS_A_MINUTE) / TICKS_A_MINUTE


def source_name(kind: str, uploader: str, device: str) -> str:
    if kind != ReadingKind.CGM:
        return METER
    return f"{uploader}/{device}" if uploader else UNNAMED


def live_read(diary: Diary, *, since: datetime) -> Live:
    return lives_read([diary], since=since)[diary.pk]


def lives_read(diaries: Sequence[Diary], *, since: datetime) -> dict[UUID, Live]:
    """By patient, in two queries. The diaries must have been read before this is called."""
    patient_ids = [each.pk for each in diaries]
    stored, unstored = by_patient(_stored(patient_ids, since)), by_patient(_unstored(patient_ids, since))
    return {diary.pk: _live(diary, stored[diary.pk], unstored[diary.pk], since) for diary in diaries}


@compiled
def _stored(patient_ids: Collection[UUID], since: datetime) -> Any:
    readings = Reading.objects.filter(patient_id__in=patient_ids, time__gte=since).order_by("time")
    return readings.values_list(*IN_BOTH, "kind", "uploader", "device", "source")


@compiled
def _unstored(patient_ids: Collection[UUID], since: datetime) -> Any:
    others = UnstoredReading.objects.filter(patient_id__in=patient_ids, time__gte=since).order_by("revision", "pk")
    return others.values_list(*IN_BOTH, "uploader", "device", "refusal", "alone")


def _live(diary: Diary, stored_rows: list[Any], unstored_rows: list[Any], since: datetime) -> Live:
    heard, stored = [], []
    for time_min, mg_dl, flag, revision, kind, uploader, device, way_in in stored_rows:
        point = Point(exact_min(time_min), mg_dl, flag)
        if kind == ReadingKind.CGM:
            stored.append(point)
        if not (uploader or way_in).startswith(IMPORT_SOURCE):
            heard.append(Heard(source_name(kind, uploader, device), point, revision))
    refusals, times = [], [point.time_min for point in stored]
    for time_min, mg_dl, flag, revision, uploader, device, cause, alone in unstored_rows:
        source, point = source_name(ReadingKind.CGM, uploader, device), Point(exact_min(time_min), mg_dl, flag)
        near = stored[
            bisect_left(times, time_min - SAME_READING_MIN) : bisect_right(times, time_min + SAME_READING_MIN)
        ]
        if cause:
            refusals.append((revision, Refused(source, cause, mg_dl, alone)))
        elif any(readings_agree(mg_dl, each.mg_dl) for each in near):  # or its original was edited or deleted
            heard.append(Heard(source, point, revision))
    heard.sort(key=lambda each: each.point.time_min)
    return Live(diary.revision, diary.rewritten_revision, exact_min(to_minutes(since)), heard, refusals)


def own_sensor_of(reading: Reading, *, since: datetime) -> tuple[Point, ...]:
    """What the source of a sensor reading said from `since` up to that reading."""
    own = {"patient": reading.patient_id, "uploader": reading.uploader, "device": reading.device}
    stored, copies = Reading.objects.filter(kind=reading.kind), UnstoredReading.objects.filter(refusal="")
    found = (rows.filter(time__range=(since, reading.time), **own) for rows in (stored, copies))
    return tuple(sorted(Point(*row) for rows in found for row in rows.values_list(Minutes("time"), "mg_dl")))


def _by_source(readings: Iterable[Heard]) -> dict[str, tuple[Point, ...]]:
    points = defaultdict(list)
    for each in readings:
        points[each.source].append(each.point)
    return {source: tuple(each) for source, each in points.items()}
