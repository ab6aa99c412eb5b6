"""Reading the diary for the models."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any
from uuid import UUID

from django.db.models import FloatField, Func

from lifelog.accounts.models import Patient
from lifelog.diary import models
from lifelog.queries import compiled
from predictors.timeline import UNKNOWN_MEAL_CARBS_G
from simulation.absorption import Food, Meal

NUTRIENTS = ("protein_g", "fat_g", "fibre_g", "sugars_g", "gi")
# Each gives the very number that `to_minutes` does. SQLite's own date functions stop at milliseconds.
MINUTES_SQL = {
    "postgresql": "date_part('epoch', %(expressions)s) / 60",
    "sqlite": "(round((julianday(substr(%(expressions)s, 1, 19)) - 2440587.5) * 86400) * 1e6"
    " + CAST(substr(%(expressions)s, 21) AS integer)) / 1e6 / 60",
}


class Minutes(Func):
    """A time column as minutes since 1970. Making a datetime of each reading would be most of a report's cost."""

    output_field = FloatField()

    def as_sql(self, compiler: Any, connection: Any, *arguments: Any, **context: Any) -> Any:
        return super().as_sql(compiler, connection, template=MINUTES_SQL[connection.vendor])


def newest_reading(patient: Patient, kind: str | None = None) -> models.Reading | None:
    """Of a sensor reading and a fingerstick at the same moment, the fingerstick is the one to believe."""
    return next(iter(_newest(patient.pk, kind=kind)), None)


@compiled
def _newest(patient_id: UUID, *, kind: str | None) -> Any:
    readings = models.Reading.objects.filter(patient_id=patient_id, **({"kind": kind} if kind else {}))
    return readings.order_by("-time", "-kind", "-pk")[:1]


def by_patient(rows: Iterable[tuple[Any, ...]]) -> dict[UUID, list[Any]]:
    """Rows that begin with a patient's id, without it. A patient with no row has an empty list."""
    grouped = defaultdict(list)
    for patient_id, *row in rows:
        grouped[patient_id].append(row)
    return grouped


def meal_of(time_min: float, items: list[dict[str, Any]], duration_min: float | None = None) -> Meal:
    is_unsized = any(item["carbs_g"] is None for item in items)
    return Meal(time_min, foods_of(items), duration_min or 0.0, UNKNOWN_MEAL_CARBS_G * is_unsized)


def foods_of(items: list[dict[str, Any]]) -> tuple[Food, ...]:
    """A meal's items as the absorption model takes them. Items of unknown size share one typical meal."""
    unknown = sum(item["carbs_g"] is None for item in items)
    return tuple(
        Food(UNKNOWN_MEAL_CARBS_G / unknown if item["carbs_g"] is None else item["carbs_g"], *map(item.get, NUTRIENTS))
        for item in items
    )
