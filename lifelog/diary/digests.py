"""The last two weeks of a diary, packed into one row, so that a forecast need not read thousands of rows again.

The records stay the truth. A digest is used only while nothing has been edited or deleted since it was made.
"""

import json
from contextlib import suppress
from dataclasses import astuple, dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

import numpy as np
from django.db import IntegrityError

from lifelog.accounts.models import Patient
from lifelog.diary.models import Diary, Digest
from lifelog.diary.timelines import read_records, with_clock
from lifelog.queries import compiled
from predictors.timeline import Series, Timeline, to_minutes
from simulation.absorption import Food, Meal
from simulation.insulin import Dose

LAYOUT = 1  # a digest in any other is made again
SERIES = ("sensor", "fingersticks", "basal_rates", "steps", "heart_rate", "exercise")
REPACK_AFTER_REVISIONS, REPACK_AFTER_RECORDS = 36, 300


@dataclass(frozen=True)
class Recent:
    """Every record from `start` on."""

    patient: Patient
    start: datetime
    timeline: Timeline
    pack_as_revision: int | None  # None where the stored digest will do, or a write came between the reads

    def until(self, end: datetime) -> Timeline:
        return with_clock(self.timeline.between(to_minutes(self.start), to_minutes(end)), self.patient)


def recent_read(patient: Patient, *, start: datetime) -> Recent:
    ((revision, rewritten, packed, packed_from, content),) = _stored(patient.pk)
    if content and packed >= rewritten and packed_from <= start and (earlier := _unpacked(bytes(content))):
        added, newest = read_records(patient, "revision > %s", [packed])
        if newest <= revision:  # or else one of them may be an edit, which the digest has too
            is_due = revision - packed >= REPACK_AFTER_REVISIONS or _size(added) >= REPACK_AFTER_RECORDS
            return Recent(patient, start, _joined(earlier, added), revision if is_due else None)
    timeline, newest = read_records(patient, "time >= %s", [start])
    return Recent(patient, start, timeline, revision if newest <= revision else None)


def digest_keep(recent: Recent) -> None:
    """It needs no lock: if the diary has been rewritten meanwhile, its revision shows that."""
    if recent.pack_as_revision is None:
        return
    content = _packed(recent.timeline.between(to_minutes(recent.start), np.inf))
    digest = Digest(diary_id=recent.patient.pk, revision=recent.pack_as_revision, start=recent.start, content=content)
    with suppress(IntegrityError):  # the patient has just been deleted
        Digest.objects.bulk_create(
            [digest], update_conflicts=True, unique_fields=["diary"], update_fields=["revision", "start", "content"]
        )


@compiled
def _stored(patient_id: UUID) -> Any:
    digest = ("digest__revision", "digest__start", "digest__content")
    return Diary.objects.filter(pk=patient_id).values_list("revision", "rewritten_revision", *digest)


def _size(timeline: Timeline) -> int:
    return sum(map(len, vars(timeline).values()))


def _joined(earlier: Timeline, added: Timeline) -> Timeline:
    series: dict[str, Any] = {}
    for name in SERIES:
        old, new = getattr(earlier, name), getattr(added, name)
        series[name] = Series.of(*np.hstack([_columns(old), _columns(new)])) if len(new) else old
    return Timeline(meals=earlier.meals + added.meals, doses=earlier.doses + added.doses, **series)


def _columns(series: Series) -> np.ndarray:
    return np.array([series.time_min, series.value, series.duration_min], dtype="<f8")


def _packed(timeline: Timeline) -> bytes:
    """A line of JSON, then the numbers of each series."""
    columns = [_columns(getattr(timeline, name)) for name in SERIES]
    # Readings have no durations, which would be a third of the bytes.
    columns = [each[:2] if np.isnan(each[2]).all() else each for each in columns]
    head = {
        "layout": LAYOUT,
        "shapes": [each.shape for each in columns],
        "meals": [[meal.time_min, list(map(astuple, meal.foods))] for meal in timeline.meals],
        "doses": list(map(astuple, timeline.doses)),
    }
    return b"".join([json.dumps(head).encode(), b"\n", *(each.tobytes() for each in columns)])


def _unpacked(content: bytes) -> Timeline | None:
    line, _, numbers = content.partition(b"\n")
    head = json.loads(line)
    if head["layout"] != LAYOUT:
        return None
    ends = np.cumsum([rows * count for rows, count in head["shapes"]])
    parts = zip(SERIES, np.split(np.frombuffer(numbers, "<f8"), ends[:-1]), head["shapes"], strict=True)
    series: dict[str, Any] = {name: Series.of(*part.reshape(shape)) for name, part, shape in parts}
    meals = tuple(Meal(time, tuple(Food(*food) for food in foods)) for time, foods in head["meals"])
    return Timeline(meals=meals, doses=tuple(Dose(*dose) for dose in head["doses"]), **series)
