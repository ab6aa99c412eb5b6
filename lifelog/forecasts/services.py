"""Storing forecasts, and withdrawing those that no longer hold."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from django.db import transaction
from django.db.models import Q

from lifelog.diary.models import Diary, Reading, ReadingKind
from lifelog.forecasts.models import Forecast
from lifelog.forecasts.predicting import Prediction
from predictors.bases import FINGERSTICK


class Made(NamedTuple):
    diary: Diary
    newest: Reading | None
    prediction: Prediction | None


@transaction.atomic
def forecasts_store(*, made: Sequence[Made], now: datetime) -> dict[UUID, Forecast]:
    """By patient."""
    for each in made:
        _forecasts_withdraw(*each)
    forecasts = {
        diary.pk: Forecast(patient_id=diary.pk, based_on=prediction.based_on, made_at=now, content=prediction.content)
        for diary, _, prediction in made
        if prediction
    }
    Forecast.objects.bulk_create(
        forecasts.values(),
        update_conflicts=True,
        unique_fields=["patient", "based_on"],
        update_fields=["made_at", "content"],
    )
    return forecasts


def _forecasts_withdraw(diary: Diary, reading: Reading | None, prediction: Prediction | None) -> None:
    """A forecast must not stay the newest once its reading, or a fingerstick's meal, has been deleted."""
    if diary.rewritten_revision > diary.assessed_revision:
        Forecast.objects.filter(Q(based_on__gt=reading.time) if reading else Q(), patient_id=diary.pk).delete()
    if reading and reading.kind == ReadingKind.FINGERSTICK and (not prediction or prediction.based_on < reading.time):
        Forecast.objects.filter(patient_id=diary.pk, based_on=reading.time, content__basis=FINGERSTICK.name).delete()
