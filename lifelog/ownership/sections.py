"""What an export holds besides the diary, and what it leaves out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from lifelog.accounts.models import Patient
from lifelog.accounts.serializers import PatientSerializer
from lifelog.accounts.services import patient_update
from lifelog.api.validation import validated

Row = dict[str, Any]


@dataclass(frozen=True)
class Section:
    models: tuple[str, ...]
    dump: Callable[[Patient], Iterable[Row]]
    restore: Callable[[Patient, Row], object] | None  # validates, and is safe to run twice
    is_setting: bool = False


PROFILE_FIELDS = (
    "name",
    "timezone",
    "display_unit",
    "weight_kg",
    "diabetes_type",
    "target_low_mg_dl",
    "target_high_mg_dl",
)


def _profile(patient: Patient) -> Iterator[Row]:
    yield {name: getattr(patient, name) for name in PROFILE_FIELDS}


def _restore_profile(patient: Patient, row: Row) -> None:
    patient_update(patient=patient, **validated(PatientSerializer(patient, data=row, partial=True)))


SECTIONS = {"profile": Section(("accounts.Patient",), _profile, _restore_profile, is_setting=True)}
