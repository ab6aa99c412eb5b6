"""Which of a batch's rows the diary already holds. Used only while the diary is locked."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from operator import itemgetter
from typing import Any
from uuid import UUID

from django.db.models import Q

from lifelog.accounts.models import Patient
from lifelog.diary.models import Deletion, ReadingKind
from lifelog.diary.record_types import GLUCOSE, INSULIN, RecordType
from lifelog.queries import compiled
from predictors.timeline import SAME_READING_MIN, readings_agree
from simulation.insulin import kind_of

Row = dict[str, Any]  # a record's validated fields

SAME_READING = timedelta(minutes=SAME_READING_MIN)
CGM = ReadingKind.CGM.value
SPAN_BREAK = timedelta(hours=6)
NOT_CONTENT = ("device", "counts_as")
PER_QUERY = 400  # SQLite limits the depth of an expression


class KnownRecords:
    """The stored records that a batch could repeat, and then the batch's own as they are added."""

    def __init__(
        self,
        patient: Patient,
        record_type: RecordType,
        rows: Sequence[Row],
        leave_out: int | None = None,
        reach: timedelta = SAME_READING,
    ) -> None:
        self._type = record_type
        self._by_id: dict[UUID, Row] = {}
        self._by_content: dict[Hashable, UUID] = {}
        self._sensor_by_slot: dict[int, list[Row]] = defaultdict(list)
        self.deleted: set[UUID] = set()
        self.nearby: list[Row] = []  # every stored record within `reach` of a row
        self._undone: dict[UUID, int] = {}

        spans = _spans((row["time"] for row in rows), reach)
        if len(spans) == 1:  # as for every live reading
            names = _fields(record_type)
            found = _between(patient.pk, *spans[0], record_type=record_type)
            self.nearby = [dict(zip(names, row, strict=True)) for row in found if row[0] != leave_out]
        else:
            for some in chunks(spans):
                near = Q(*(Q(time__range=span) for span in some), _connector=Q.OR)
                self.nearby += _stored(patient, record_type, leave_out).filter(near)
        for row in sorted(self.nearby, key=itemgetter("pk")):  # in SQL, this order can cost the index on time
            self.add(row)
        for ids in chunks([row["public_id"] for row in rows if row.get("public_id")]):
            holders = _stored(patient, record_type, leave_out).filter(public_id__in=ids)
            self._by_id.update((row["public_id"], row) for row in holders)
            for deletion in Deletion.objects.filter(patient=patient, route=record_type.route, public_id__in=ids):
                if deletion.may_return:
                    self._undone[deletion.public_id] = deletion.pk
                else:
                    self.deleted.add(deletion.public_id)

    def add(self, row: Row) -> None:
        self._by_id[row["public_id"]] = row
        if self._is_sensor_reading(row):
            self._sensor_by_slot[_slot(row["time"])].append(row)
        else:
            self._by_content.setdefault(self._content(row), row["public_id"])

    def has_id(self, public_id: UUID | None) -> bool:
        return public_id in self._by_id

    def source_of(self, public_id: UUID | None) -> str:
        return self._by_id.get(public_id, {}).get("source", "") if public_id else ""

    def forget_deletions(self, rows: Iterable[Row]) -> None:
        """Of rows that are about to be stored again under ids that an undo removed."""
        returning = [self._undone[row["public_id"]] for row in rows if row["public_id"] in self._undone]
        for keys in chunks(returning):
            Deletion.objects.filter(pk__in=keys).delete()

    def conflicts(self, row: Row) -> bool:
        """Whether the row's id is taken by a record that says something else."""
        holder = self._by_id.get(row["public_id"]) if row.get("public_id") else None
        return holder is not None and self._content(holder) != self._content(row)

    def same_as(self, row: Row) -> UUID | None:
        """The id of a record that says the same, whatever its id."""
        if not self._is_sensor_reading(row):
            return self._by_content.get(self._content(row))
        slot = _slot(row["time"])
        for near in (slot, slot - 1, slot + 1):
            for other in self._sensor_by_slot.get(near, ()):
                if abs(other["time"] - row["time"]) < SAME_READING and readings_agree(other["mg_dl"], row["mg_dl"]):
                    return other["public_id"]
        return None

    def _is_sensor_reading(self, row: Row) -> bool:
        return self._type is GLUCOSE and row["kind"] == CGM

    def _content(self, row: Row) -> Hashable:
        if self._type is INSULIN:
            row = row | {"kind": kind_of(row["product"]) or row["kind"]}  # release 0.1.0 stored it as it was sent
        return tuple(_hashable(row[name]) for name in self._type.content_fields if name not in NOT_CONTENT)


def _fields(record_type: RecordType) -> list[str]:
    return ["pk", "public_id", "source", *record_type.content_fields]


def _stored(patient: Patient, record_type: RecordType, leave_out: int | None) -> Any:
    return record_type.model.objects.filter(patient=patient).exclude(pk=leave_out).values(*_fields(record_type))


@compiled
def _between(patient_id: UUID, start: datetime, end: datetime, *, record_type: RecordType) -> Any:
    records = record_type.model.objects.filter(patient_id=patient_id, time__range=(start, end))
    return records.values_list(*_fields(record_type))


def _hashable(value: Any) -> Hashable:
    if isinstance(value, list):
        return tuple(map(_hashable, value))
    return frozenset(value.items()) if isinstance(value, dict) else value


def _slot(time: datetime) -> int:
    return int(time.timestamp() // (60 * SAME_READING_MIN))


def _spans(times: Iterable[datetime], reach: timedelta) -> list[tuple[datetime, datetime]]:
    """Stretches that cover the times, so that one late row does not pull in the years between."""
    spans: list[tuple[datetime, datetime]] = []
    for time in sorted(times):
        start = spans.pop()[0] if spans and time - spans[-1][1] < SPAN_BREAK else time - reach
        spans.append((start, time + reach))
    return spans


def chunks(items: list[Any]) -> Iterator[list[Any]]:
    return (items[start : start + PER_QUERY] for start in range(0, len(items), PER_QUERY))
