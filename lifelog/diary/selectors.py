"""Reading the diary for the models."""

from datetime import datetime
from typing import Any

import numpy as np

from lifelog.accounts.models import Patient
from lifelog.diary import models
from predictors.timeline import UNKNOWN_MEAL_CARBS_G, Series, Timeline, to_minutes, utc_offsets
from simulation.absorption import Food, Meal
from simulation.insulin import Dose

NUTRIENTS = ("protein_g", "fat_g", "fibre_g", "sugars_g", "gi")


def newest_reading(patient: Patient, kind: str | None = None) -> models.Reading | None:
    """Of a sensor reading and a fingerstick at the same moment, the fingerstick is the one to believe."""
    readings = models.Reading.objects.filter(patient=patient, **({"kind": kind} if kind else {}))
    return readings.order_by("-time", "-kind", "-pk").first()


def sensor_between(patient: Patient, *, start: datetime, end: datetime) -> Series:
    readings = models.Reading.objects.filter(patient=patient, kind=models.ReadingKind.CGM, time__range=(start, end))
    return _series([(to_minutes(time), mg_dl) for time, mg_dl in readings.values_list("time", "mg_dl")])


def timeline_of(patient: Patient, *, start: datetime, end: datetime) -> Timeline:
    def rows(model: Any, *fields: str, **conditions: Any) -> list[tuple[Any, ...]]:
        found = model.objects.filter(patient=patient, time__range=(start, end), **conditions).order_by("time", "pk")
        return [(to_minutes(time), *rest) for time, *rest in found.values_list("time", *fields)]

    readings = rows(models.Reading, "mg_dl", "kind")
    samples = rows(models.WearableSample, "heart_rate", "steps", "duration_min")
    sensor = _series([(time, mg_dl) for time, mg_dl, kind in readings if kind == models.ReadingKind.CGM.value])
    fingersticks = _series([(time, mg_dl) for time, mg_dl, kind in readings if kind != models.ReadingKind.CGM.value])
    return Timeline(
        sensor=sensor,
        fingersticks=fingersticks,
        meals=tuple(Meal(time, foods_of(items)) for time, items in rows(models.Meal, "items")),
        doses=tuple(Dose(*row) for row in rows(models.InsulinDose, "units", "kind", "product")),
        basal_rates=_series(rows(models.BasalRate, "units_per_hour", "duration_min")),
        steps=_series([(time, steps, minutes) for time, _, steps, minutes in samples if steps is not None]),
        heart_rate=_series([(time, bpm) for time, bpm, _, _ in samples if bpm is not None]),
        exercise=_series(rows(models.Exercise, "duration_min")),
        utc_offsets=utc_offsets(patient.zone, np.concatenate([sensor.time_min, fingersticks.time_min])),
    )


def foods_of(items: list[dict[str, Any]]) -> tuple[Food, ...]:
    """A meal's items as the absorption model takes them. Items of unknown size share one typical meal."""
    unknown = sum(item["carbs_g"] is None for item in items)
    return tuple(
        Food(UNKNOWN_MEAL_CARBS_G / unknown if item["carbs_g"] is None else item["carbs_g"], *map(item.get, NUTRIENTS))
        for item in items
    )


def _series(rows: list[tuple[Any, ...]]) -> Series:
    return Series.of(*np.array(rows, dtype=float).T)
