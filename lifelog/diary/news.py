"""The readings that sockets are told of."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from lifelog.diary.models import Reading
from lifelog.diary.serializers import ReadingSerializer
from lifelog.publishing import Message
from lifelog.queries import compiled
from predictors.alerts.kinds import FRESH_MIN

FRESH = timedelta(minutes=FRESH_MIN)
READING = ReadingSerializer()  # building it costs more than using it


def fresh_readings(patient_ids: Collection[UUID], now: datetime) -> dict[UUID, list[Reading]]:
    """By patient, oldest first. Of a sensor reading and a fingerstick at one moment, the fingerstick comes last."""
    found: dict[UUID, list[Reading]] = {patient_id: [] for patient_id in patient_ids}
    for reading in _later_than(patient_ids, now - FRESH):
        found[reading.patient_id].append(reading)
    return found


@compiled
def _later_than(patient_ids: Collection[UUID], moment: datetime) -> Any:
    return Reading.objects.filter(patient_id__in=patient_ids, time__gt=moment).order_by("time", "kind", "pk")


def messages_of(fresh: Iterable[Reading], *, after_revision: int) -> list[Message]:
    """History that is uploaded late is not news."""
    return [("reading", READING.to_representation(each)) for each in fresh if each.revision > after_revision]


def reading_messages(patient_id: UUID, *, after_revision: int, now: datetime) -> list[Message]:
    return messages_of(fresh_readings([patient_id], now)[patient_id], after_revision=after_revision)
