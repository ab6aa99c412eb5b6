"""The last two weeks of a diary, packed into one row, so that a forecast need not read thousands of rows again.

The records stay the truth. A digest is used only while nothing has been edited or deleted since it was made.
"""

import json
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

import numpy as np

from lifelog.accounts.models import Patient
from lifelog.database.vanished import unless_deleted
from lifelog.diary.models import Diary, Digest
from lifelog.diary.timelines import DOSE_REACH, MEAL_REACH, RATE_REACH, Records, read_records
from lifelog.queries import compiled
from predictors.ledger import Entries
from predictors.ledger.basal import Rates
from predictors.ledger.therapy import Therapy
from predictors.timeline import Series, Timeline, to_minutes
from simulation.absorption import Food, Meal
from simulation.insulin import Dose

LAYOUT = 2  # a digest in any other is made again
SERIES = ("sensor", "fingersticks", "steps", "heart_rate", "exercise")
STORED = ("revision", "rewritten_revision", "digest__revision", "digest__start", "digest__content")
REPACK_AFTER_REVISIONS, REPACK_AFTER_RECORDS = 36, 300
LAST_REVISION = 2**63 - 1


@dataclass(frozen=True)
class Recent:
    """Every record from `start` on."""

    patient: Patient
    start: datetime
    records: Records
    pack_as_revision: int | None  # None where the stored digest will do, or a write came between the reads

    def until(self, end: datetime, therapies: tuple[Therapy, ...]) -> Timeline:
        return self.records.timeline(self.patient, self.start, end, therapies)


def digests_read(patient_ids: Collection[UUID]) -> dict[UUID, Any]:
    """Several patients' in one query, each for `recent_read`."""
    return {patient_id: stored for patient_id, *stored in _stored(patient_ids)}


def recent_read(patient: Patient, *, start: datetime, stored: Any = None) -> Recent:
    revision, rewritten, packed, packed_from, content = stored or digests_read([patient.pk])[patient.pk]
    if content and packed >= rewritten and packed_from <= start and (earlier := _unpacked(bytes(content))):
        # With both ends, PostgreSQL expects few rows whatever the values, and so keeps one plan.
        added, newest = read_records(patient, "revision BETWEEN %s AND %s", [packed + 1, LAST_REVISION])
        if newest <= revision:  # or else one of them may be an edit, which the digest has too
            is_due = revision - packed >= REPACK_AFTER_REVISIONS or _size(added) >= REPACK_AFTER_RECORDS
            return Recent(patient, start, _joined(earlier, added), revision if is_due else None)
    records, newest = read_records(patient, "time >= %s", [start])
    return Recent(patient, start, records, revision if newest <= revision else None)


def digest_keep(recent: Recent) -> None:
    """It needs no lock: if the diary has been rewritten meanwhile, its revision shows that."""
    if recent.pack_as_revision is None:
        return
    content = _packed(_since(recent.records, recent.start))
    digest = Digest(diary_id=recent.patient.pk, revision=recent.pack_as_revision, start=recent.start, content=content)
    with unless_deleted():
        Digest.objects.bulk_create(
            [digest], update_conflicts=True, unique_fields=["diary"], update_fields=["revision", "start", "content"]
        )


@compiled
def _stored(patient_ids: Collection[UUID]) -> Any:
    return Diary.objects.filter(pk__in=patient_ids).values_list("pk", *STORED)


def _size(records: Records) -> int:
    return sum(len(each) for part in (records.measured, records.entries) for each in vars(part).values())


def _since(records: Records, start: datetime) -> Records:
    dosed_min, eaten_min, set_min = (to_minutes(start - reach) for reach in (DOSE_REACH, MEAL_REACH, RATE_REACH))
    entries = records.entries
    kept = Entries(
        tuple(dose for dose in entries.doses if dose.time_min >= dosed_min),
        tuple(meal for meal in entries.meals if meal.time_min >= eaten_min),
        entries.corrections.between(eaten_min, np.inf),
        entries.rates.where(entries.rates.time_min >= set_min),
    )
    return Records(records.measured.between(to_minutes(start), np.inf), kept)


def _joined(earlier: Records, added: Records) -> Records:
    series: dict[str, Any] = {
        name: _both(getattr(earlier.measured, name), getattr(added.measured, name)) for name in SERIES
    }
    old, new = earlier.entries, added.entries
    rates = Rates.of(np.vstack([old.rates.rows, new.rates.rows])) if len(new.rates) else old.rates
    entries = Entries(old.doses + new.doses, old.meals + new.meals, _both(old.corrections, new.corrections), rates)
    return Records(Timeline(**series), entries)


def _both(old: Series, new: Series) -> Series:
    return Series.of(*np.hstack([_columns(old), _columns(new)])) if len(new) else old


def _columns(series: Series) -> np.ndarray:
    return np.array([series.time_min, series.value, series.duration_min], dtype="<f8")


def _packed(records: Records) -> bytes:
    """A line of JSON, then the numbers of each series, of the corrections and of the basal rates."""
    entries = records.entries
    columns = [*(_columns(getattr(records.measured, name)) for name in SERIES), _columns(entries.corrections)]
    # Readings have no durations, which would be a third of the bytes.
    columns = [each[:2] if np.isnan(each[2]).all() else each for each in columns] + [entries.rates.rows.astype("<f8")]
    head = {
        "layout": LAYOUT,
        "shapes": [each.shape for each in columns],
        "meals": entries.meals,
        "doses": entries.doses,
    }
    line = json.dumps(head, default=lambda record: list(vars(record).values()), separators=(",", ":"))
    return b"".join([line.encode(), b"\n", *(each.tobytes() for each in columns)])


def _unpacked(content: bytes) -> Records | None:
    line, _, numbers = content.partition(b"\n")
    head = json.loads(line)
    if head["layout"] != LAYOUT:
        return None
    ends = np.cumsum([rows * count for rows, count in head["shapes"]])
    parts = zip(np.split(np.frombuffer(numbers, "<f8"), ends[:-1]), head["shapes"], strict=True)
    *measured, corrections, rates = (part.reshape(shape) for part, shape in parts)
    series: dict[str, Any] = {name: Series.of(*each) for name, each in zip(SERIES, measured, strict=True)}
    meals = tuple(Meal(time, tuple(Food(*food) for food in foods), *rest) for time, foods, *rest in head["meals"])
    doses = tuple(Dose(*dose) for dose in head["doses"])
    return Records(Timeline(**series), Entries(doses, meals, Series.of(*corrections), Rates.of(rates)))
