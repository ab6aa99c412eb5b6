"""Reading many diaries with one query. A query for each would cost more than the detectors do."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import datetime
from typing import Any
from uuid import UUID

import numpy as np
from django.db.models import Avg, F, Min, QuerySet
from django.db.models.functions import Ceil, Coalesce

from lifelog.diary.models import Reading, ReadingKind, WearableSample
from lifelog.diary.selectors import Minutes
from predictors.detectors.body_signals import STEP_MIN
from predictors.timeline import Series, to_datetime

SIMILAR_START_MIN = 30


def unscanned(rows: QuerySet) -> QuerySet:
    """The diaries or records with a revision after their patient's last scan, if there was one."""
    return rows.alias(scanned=Coalesce("patient__scan__revision", 0)).filter(revision__gt=F("scanned"))


def earliest_news(records: QuerySet, patient_ids: Collection[UUID], since: datetime) -> dict[UUID, float]:
    """For each patient who has any, the time of the earliest record written after their last scan."""
    news = unscanned(records.filter(patient__in=patient_ids, time__gt=since))
    return dict(news.values_list("patient_id").annotate(first=Minutes(Min("time"))))


def sensor_readings() -> QuerySet[Reading]:
    return Reading.objects.filter(kind=ReadingKind.CGM)


def sensors_from(start_min: Mapping[UUID, float]) -> dict[UUID, Series]:
    return {key: Series.of(*rows.T) for key, rows in rows_from(sensor_readings(), start_min, "mg_dl").items()}


def wearables_from(start_min: Mapping[UUID, float]) -> dict[UUID, tuple[Series, Series]]:
    """Pulse and steps."""
    found = rows_from(WearableSample.objects.all(), start_min, "heart_rate", "steps", "duration_min")
    return {
        key: (Series.of(*rows[~np.isnan(rows[:, 1]), :2].T), Series.of(*rows[~np.isnan(rows[:, 2])][:, [0, 2, 3]].T))
        for key, rows in found.items()
    }


def pulses_from(start_min: Mapping[UUID, float]) -> dict[UUID, Series]:
    """The mean of each step of the networks' grid, since days of a watch's samples are too many to fetch."""
    step_end = Ceil(Minutes("time") / STEP_MIN) * STEP_MIN
    found = {}
    for patient_id, start in start_min.items():
        samples = WearableSample.objects.filter(patient=patient_id, time__gte=to_datetime(start), heart_rate__gt=0)
        means = samples.annotate(step_end=step_end).values_list("step_end").annotate(Avg("heart_rate"))
        found[patient_id] = Series.of(*np.array(list(means), dtype=float).T)
    return found


def rows_from(records: QuerySet, start_min: Mapping[UUID, float], *fields: str) -> dict[UUID, np.ndarray]:
    """Each patient's time and fields, from their own start or a little before. Similar starts share a query."""
    groups: dict[float, list[UUID]] = defaultdict(list)
    for patient_id, start in start_min.items():
        groups[start // SIMILAR_START_MIN].append(patient_id)
    found: dict[UUID, list[tuple[Any, ...]]] = {patient_id: [] for patient_id in start_min}
    for patient_ids in groups.values():
        start_at = to_datetime(min(start_min[each] for each in patient_ids))
        rows = records.filter(patient__in=patient_ids, time__gte=start_at)
        for row in rows.values_list("patient_id", Minutes("time"), *fields):
            found[row[0]].append(row[1:])
    return {key: np.array(rows, dtype=float).reshape(-1, 1 + len(fields)) for key, rows in found.items()}
