"""A patient's records as a Timeline or a Ledger. They are read by plain SQL because every new reading waits for it."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.db import connection

from lifelog.accounts.models import Patient
from lifelog.diary import models
from lifelog.diary.selectors import MINUTES_SQL, meal_of
from lifelog.diary.therapies import therapies_of
from lifelog.queries import as_parameter, execute_prepared
from predictors.ledger import Entries, Ledger, ledger_of
from predictors.ledger.basal import KINDS, Rates
from predictors.ledger.therapy import Therapy
from predictors.timeline import Series, Timeline, count_once, to_minutes, utc_offsets
from simulation.insulin import Dose

NO_NUMBER = "CAST(NULL AS double precision)"
NOTHING = (NO_NUMBER,) * 4 + ("CAST(NULL AS text)",) * 2
# How long before a period a record can begin, and still reach into it.
DOSE_REACH, MEAL_REACH, RATE_REACH = timedelta(days=7), timedelta(hours=30), timedelta(days=1)


@dataclass(frozen=True)
class Source:
    model: Any
    name: str  # SQL for the field that its rows go to
    numbers: tuple[str, ...]  # up to four
    texts: tuple[str, ...] = ()  # up to two
    reach: timedelta = timedelta()

    @property
    def columns(self) -> str:
        return ", ".join(
            [self.name, *self.numbers, *NOTHING[len(self.numbers) : 4], *self.texts, *NOTHING[4 + len(self.texts) :]]
        )


MEASURED = (
    Source(models.Reading, "CASE kind WHEN 'cgm' THEN 'sensor' ELSE 'fingersticks' END", ("mg_dl",)),
    Source(models.Exercise, "'exercise'", ("duration_min",)),
    Source(models.WearableSample, "'steps'", ("steps", "duration_min")),
    Source(models.WearableSample, "'heart_rate'", ("heart_rate",)),
)
ENTERED = (
    Source(
        models.InsulinDose,
        "'doses'",
        ("units", "duration_min", "CAST(automatic AS integer)"),
        ("kind", "COALESCE(NULLIF(counts_as, ''), product)"),
        DOSE_REACH,
    ),
    Source(models.Meal, "'meals'", ("duration_min",), ("CAST(items AS text)",), MEAL_REACH),
    Source(models.CarbCorrection, "'corrections'", ("carbs_g",), (), MEAL_REACH),
    Source(
        models.BasalRate,
        "'rates'",
        ("units_per_hour", "duration_min", "percent", "delivered_units"),
        ("kind",),
        RATE_REACH,
    ),
)


@dataclass(frozen=True)
class Records:
    """As they are stored, before the ledger has been through them."""

    measured: Timeline
    entries: Entries

    def ledger(self, start: datetime, end: datetime, therapies: tuple[Therapy, ...]) -> Ledger:
        return ledger_of(
            replace(self.entries, therapies=therapies), start_min=to_minutes(start), end_min=to_minutes(end)
        )

    def timeline(self, patient: Patient, start: datetime, end: datetime, therapies: tuple[Therapy, ...]) -> Timeline:
        """Ready for the models, to which two sensors' readings of one moment count once."""
        timeline = self.ledger(start, end, therapies).onto(self.measured.between(to_minutes(start), to_minutes(end)))
        times = np.concatenate([timeline.sensor.time_min, timeline.fingersticks.time_min])
        return replace(timeline, sensor=count_once(timeline.sensor), utc_offsets=utc_offsets(patient.zone, times))


def timeline_of(patient: Patient, *, start: datetime, end: datetime) -> Timeline:
    records, _ = read_records(patient, "time BETWEEN %s AND %s", [start, end])
    return records.timeline(patient, start, end, therapies_of(patient, start=start, end=end))


def ledger_between(patient: Patient, *, start: datetime, end: datetime) -> Ledger:
    records, _ = read_records(patient, "time BETWEEN %s AND %s", [start, end], ENTERED)
    return records.ledger(start, end, therapies_of(patient, start=start, end=end))


def read_records(
    patient: Patient, condition: str, values: Sequence[datetime | int], sources: Sequence[Source] = MEASURED + ENTERED
) -> tuple[Records, int]:
    """Those that meet an SQL condition, and the highest revision among them.

    A time that is the first of the values is a start, and is moved back by each table's reach.
    """
    minutes, (first, *others) = MINUTES_SQL[connection.vendor] % {"expressions": "time"}, values
    selects: list[str] = []
    parameters: list[Any] = []
    for source in sources:
        table, start = source.model._meta.db_table, first - source.reach if isinstance(first, datetime) else first
        selects.append(
            f"SELECT {minutes}, id, revision, {source.columns} FROM {table} WHERE patient_id = %s AND {condition}"
        )
        parameters += map(as_parameter, (patient.pk, start, *others))
    with connection.cursor() as cursor:
        execute_prepared(cursor, " UNION ALL ".join(selects), parameters)
        rows = sorted(cursor.fetchall(), key=lambda row: row[:2])

    by_field: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
    for row in rows:
        by_field[row[3]].append(row)
    meals = tuple(meal_of(row[0], json.loads(row[8]), row[4]) for row in by_field.pop("meals", ()))
    doses = tuple(
        Dose(row[0], row[4], row[8], row[9], row[5] or 0.0, bool(row[6])) for row in by_field.pop("doses", ())
    )
    rates = Rates.of([(row[0], *row[4:6], KINDS.index(row[8]), *row[6:8]) for row in by_field.pop("rates", ())])
    series: dict[str, Any] = {}
    for name, found in by_field.items():
        each = Series.of(*np.array([(row[0], row[4], row[5]) for row in found], dtype=float).T)
        series[name] = each.where(~np.isnan(each.value))  # a watch's sample may lack its steps or its pulse
    entries = Entries(doses, meals, series.pop("corrections", Series.of()), rates)
    return Records(Timeline(**series), entries), max((row[2] for row in rows), default=0)
