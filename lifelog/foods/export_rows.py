"""Own foods, saved meals, glycemic indexes and targets in an export, and back."""

from collections.abc import Iterable, Iterator
from typing import Any

from rest_framework import serializers

from lifelog.accounts.models import Patient
from lifelog.api.fields import Id
from lifelog.api.validation import validated
from lifelog.foods.models import GiOverride, NutritionTargets, OwnFood, SavedMeal
from lifelog.foods.serializers import GiSerializer, NutritionTargetsSerializer, OwnFoodSerializer, PlannedMealSerializer


class PortableOwnFood(OwnFoodSerializer):
    id = Id(source="public_id")


class PortableSavedMeal(PlannedMealSerializer):
    """Its foods need not exist yet: they may be from a workbook that this server has still to load."""

    id = Id(source="public_id")
    name = serializers.CharField(max_length=200)


class PortableGi(GiSerializer):
    food = serializers.CharField(max_length=40)


KINDS: dict[str, tuple[Any, type[serializers.Serializer]]] = {
    "own_food": (OwnFood, PortableOwnFood),
    "saved_meal": (SavedMeal, PortableSavedMeal),
    "gi": (GiOverride, PortableGi),
    "targets": (NutritionTargets, NutritionTargetsSerializer),
}


class PortableKind(serializers.Serializer):
    kind = serializers.ChoiceField(list(KINDS))


def dump(patient: Patient) -> Iterator[dict[str, Any]]:
    for kind, (model, serializer) in KINDS.items():
        for row in model.objects.filter(patient=patient).order_by("pk"):
            yield {"kind": kind, **serializer(row).data}


def restore(patient: Patient, rows: Iterable[Any]) -> None:
    """Safe to run twice. What the patient already has stays as it is."""
    for row in rows:
        model, serializer = KINDS[validated(PortableKind(data=row))["kind"]]
        values = validated(serializer(data={name: value for name, value in row.items() if name != "kind"}))
        model.objects.bulk_create([model(patient=patient, **values)], ignore_conflicts=True)
