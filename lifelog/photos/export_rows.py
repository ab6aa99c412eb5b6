"""Photos in an export, and back."""

from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from typing import Any

from rest_framework import serializers

from lifelog.accounts.models import Patient
from lifelog.api.fields import Id
from lifelog.api.validation import validated
from lifelog.photos.models import MealPhoto
from lifelog.photos.pictures import stripped_once
from lifelog.photos.services import photo_keep


class PortablePhoto(serializers.Serializer):
    meal = Id()
    jpeg = serializers.CharField(help_text="In base 64.")

    def validate_jpeg(self, text: str) -> bytes:
        try:
            return b64decode(text, validate=True)
        except ValueError:
            raise serializers.ValidationError("Not base 64.") from None


def dump(patient: Patient) -> Iterator[dict[str, Any]]:
    """One at a time, so that memory does not grow with their number."""
    photos = MealPhoto.objects.filter(patient=patient)
    for key in list(photos.order_by("meal__time", "meal__public_id").values_list("pk", flat=True)):
        for meal_id, jpeg in photos.filter(pk=key).values_list("meal__public_id", "jpeg"):
            yield {"meal": str(meal_id), "jpeg": b64encode(jpeg).decode()}


def restore(patient: Patient, rows: Iterable[Any]) -> None:
    """Safe to run twice. A meal that has a photo keeps it."""
    for row in rows:
        photo = validated(PortablePhoto(data=row))
        if not MealPhoto.objects.filter(patient=patient, meal__public_id=photo["meal"]).exists():
            photo_keep(patient=patient, meal_id=photo["meal"], jpeg=stripped_once(photo["jpeg"]))
