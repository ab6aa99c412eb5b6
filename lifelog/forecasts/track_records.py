"""What is kept of old forecasts: enough to show a patient how they have fared, in a sixtieth of the space."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

import numpy as np
from django.db.models import Exists, OuterRef, QuerySet

from lifelog.accounts.models import Patient
from lifelog.api.pacing import short_transaction
from lifelog.forecasts.models import Forecast, PastForecasts
from predictors.alerts.kinds import FRESH_MIN
from predictors.timeline import to_minutes
from simulation.arrays import Floats

# Stored, so these three never change. A course is in tenths of a mg/dL, and all zero where a forecast had none.
HORIZONS_MIN, EDGES = (30, 60, 120), ("mg_dl", "lower_mg_dl", "upper_mg_dl")
PACKED = np.dtype([("based_on_min", "<f8"), ("course", "<u2", (len(HORIZONS_MIN), len(EDGES)))])
WHOLE_FOR, PACKED_AFTER = timedelta(hours=1), timedelta(hours=6)
MOST_AT_ONCE = 500


def patients_to_pack(patient_ids: Collection[UUID], now: datetime) -> list[UUID]:
    due = _superseded().filter(patient__in=patient_ids, based_on__lt=now - PACKED_AFTER)
    return list(due.order_by().values_list("patient_id", flat=True).distinct())


def forecasts_pack(*, patient_id: UUID, now: datetime) -> bool:
    """Pack a patient's oldest forecasts. Returns whether more may be waiting."""
    with short_transaction():
        old = _superseded().filter(patient=patient_id, based_on__lt=now - WHOLE_FOR).order_by("based_on")
        forecasts = list(old.select_for_update(skip_locked=True)[:MOST_AT_ONCE])
        if len(packed := _packed(forecasts)):
            period = {"first_based_on": forecasts[0].based_on, "last_based_on": forecasts[-1].based_on}
            PastForecasts.objects.create(patient_id=patient_id, content=packed.tobytes(), **period)
        Forecast.objects.filter(pk__in=[each.pk for each in forecasts]).delete()
    return len(forecasts) == MOST_AT_ONCE


def live_forecasts(patient: Patient, *, start: datetime, end: datetime) -> tuple[Floats, Floats]:
    """Those made while their reading was fresh, in order: their times, and their courses by horizon and edge."""
    # The whole ones are read first, so that one which is packed meanwhile is seen twice rather than never.
    parts = [_packed(Forecast.objects.filter(patient=patient, based_on__gte=start, based_on__lt=end).iterator())]
    past = PastForecasts.objects.filter(patient=patient, last_based_on__gte=start, first_based_on__lt=end)
    rows = np.concatenate([*parts, *(np.frombuffer(each, PACKED) for each in past.values_list("content", flat=True))])
    rows = rows[np.unique(rows["based_on_min"], return_index=True)[1]]
    rows = rows[(rows["based_on_min"] >= to_minutes(start)) & (rows["based_on_min"] < to_minutes(end))]
    return rows["based_on_min"], np.where(rows["course"], rows["course"] / 10, np.nan)


def _superseded() -> QuerySet[Forecast]:
    """The newest stays whole however old it is, since the API serves it."""
    return Forecast.objects.filter(
        Exists(Forecast.objects.filter(patient=OuterRef("patient"), based_on__gt=OuterRef("based_on")))
    )


def _packed(forecasts: Iterable[Forecast]) -> np.ndarray:
    live = (each for each in forecasts if each.made_at - each.based_on < timedelta(minutes=FRESH_MIN))
    return np.array([(to_minutes(each.based_on), _course(each.content)) for each in live], PACKED)


def _course(content: dict[str, Any]) -> list[list[int]]:
    points = {point["minutes"]: point for point in content["points"]}
    return [[round(10 * points.get(minutes, {}).get(edge, 0)) for edge in EDGES] for minutes in HORIZONS_MIN]
