"""A serializer for any report, read off its dataclass, so that the API cannot fall behind the pages.

Each glucose field gains a twin in mmol/L, and a Moment `NAME_min` is shown as the time `NAME`.
"""

from collections.abc import Iterator
from dataclasses import is_dataclass
from datetime import date
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints
from uuid import UUID

from rest_framework import serializers

from lifelog.api.fields import Time
from predictors.insights.coverage import Moment
from predictors.timeline import to_datetime
from simulation.units import to_mmol_l


class Rounded(serializers.FloatField):
    def to_representation(self, value: float) -> Any:
        return round(value, 2)


class InMmolL(serializers.FloatField):
    def to_representation(self, value: float) -> Any:
        return round(to_mmol_l(value), 2)


class MomentTime(Time):
    def to_representation(self, value: Any) -> str:
        return super().to_representation(to_datetime(value))


PLAIN: dict[Any, Any] = {
    bool: serializers.BooleanField,
    int: serializers.IntegerField,
    str: serializers.CharField,
    date: serializers.DateField,
    UUID: serializers.UUIDField,
    Moment: MomentTime,
}


_MADE: dict[Any, type[serializers.Serializer]] = {}  # the OpenAPI document needs one class for each name


def serializer_for(report: Any) -> type[serializers.Serializer]:
    if report not in _MADE:
        hints = get_type_hints(report, include_extras=True)
        declared = dict(field for name, kind in hints.items() for field in _fields(name, kind))
        _MADE[report] = type(f"Insight{report.__name__}Serializer", (serializers.Serializer,), declared)
    return _MADE[report]


def _fields(name: str, kind: Any) -> Iterator[tuple[str, serializers.Field]]:
    optional = NoneType in get_args(kind)
    kind = get_args(kind)[0] if optional else kind
    if kind == Moment:
        yield name.removesuffix("_min"), _field(kind, Rounded, source=name, allow_null=optional)
        return
    yield name, _field(kind, Rounded, allow_null=optional)
    if name.endswith("mg_dl"):
        yield name.replace("mg_dl", "mmol_l"), _field(kind, InMmolL, source=name, allow_null=optional)


def _field(kind: Any, number: type[serializers.FloatField], **options: Any) -> serializers.Field:
    if get_origin(kind) is list:
        (inner,) = get_args(kind)
        if is_dataclass(inner):
            return serializer_for(inner)(many=True, **options)
        return serializers.ListField(child=_field(inner, number), **options)
    return (serializer_for(kind) if is_dataclass(kind) else number if kind is float else PLAIN[kind])(**options)
