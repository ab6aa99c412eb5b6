"""Logging settings in an export, and back."""

from collections.abc import Iterator
from typing import Any

from lifelog.accounts.models import Patient
from lifelog.habits.models import LoggingSettings
from lifelog.habits.serializers import LoggingSettingsSerializer
from lifelog.habits.services import logging_settings_update


def dump(patient: Patient) -> Iterator[dict[str, Any]]:
    for settings in LoggingSettings.objects.filter(patient=patient):
        yield dict(LoggingSettingsSerializer(settings).data)


def restore(patient: Patient, rows: list[Any]) -> None:
    logging_settings_update(patient=patient, changes=rows[0])


def may_restore(patient: Patient, was_empty: bool) -> bool:
    return not LoggingSettings.objects.filter(patient=patient).exists()
