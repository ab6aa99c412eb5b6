import re
from typing import Any

from rest_framework import serializers

from lifelog.accounts.models import Patient
from lifelog.api.fields import SpellChecked, ZoneName
from lifelog.imports.files.text import ENCODINGS
from lifelog.imports.models import ImportStatus
from lifelog.imports.options import DATE_ORDERS, DAY_FIRST, MONTH_FIRST, YEAR_FIRST, Options
from simulation.units import MG_DL, MMOL_L

OTHER_SPELLINGS = {"dayfirst": DAY_FIRST, "monthfirst": MONTH_FIRST, "yearfirst": YEAR_FIRST}


class Option(serializers.CharField):
    """One of a few words, whatever its case and punctuation."""

    def __init__(self, words: Any, help_text: str) -> None:
        super().__init__(allow_blank=True, default="", help_text=f"{help_text} One of {', '.join(words)}.")
        self._words = words

    def to_internal_value(self, data: Any) -> str:
        said = _plain(super().to_internal_value(data)).replace("windows", "cp")
        for word in self._words:
            if _plain(word) == OTHER_SPELLINGS.get(said, said):
                return word
        raise serializers.ValidationError(f"Must be one of {', '.join(self._words)}.")


def _plain(word: str) -> str:
    return re.sub(r"[\W_]", "", word.casefold())


class OptionsSerializer(SpellChecked):
    timezone = ZoneName(allow_blank=True, default="", help_text="Of times with no offset. Default: the patient's.")
    date_order = Option(DATE_ORDERS, "For dates that do not show it.")
    unit = Option((MG_DL, MMOL_L), "For glucose whose unit the file does not show.")
    encoding = Option(ENCODINGS, "For text that is not Unicode.")

    def options_for(self, patient: Patient) -> Options:
        self.is_valid(raise_exception=True)
        chosen = {name: value for name, value in self.validated_data.items() if name != "file" and value}
        return Options(**{"timezone": patient.timezone} | chosen)


class UploadSerializer(OptionsSerializer):
    file = serializers.FileField()


class SkippedSerializer(serializers.Serializer):
    reason = serializers.CharField()
    count = serializers.IntegerField()
    is_fault = serializers.BooleanField(help_text="False for a sound row that the diary has no use for.")
    examples = serializers.ListField(child=serializers.CharField(), help_text="Where the first few are.")


class ImportSerializer(serializers.Serializer):
    id = serializers.UUIDField()
    created_at = serializers.DateTimeField()
    file_name = serializers.CharField()
    timezone = serializers.CharField(source="options.timezone", help_text="In which times with no offset were read.")
    status = serializers.ChoiceField(ImportStatus.choices)
    progress = serializers.FloatField(help_text="From 0 to 1.")
    format = serializers.SerializerMethodField(help_text="Null until it is known.")
    created = serializers.IntegerField()
    duplicates = serializers.IntegerField()
    skipped = serializers.IntegerField()
    records = serializers.DictField(child=serializers.IntegerField(), help_text="`created`, by route.")
    skipped_reasons = SkippedSerializer(many=True)
    notes = serializers.ListField(child=serializers.CharField(), help_text="What the user should know or check.")
    error = serializers.SerializerMethodField(help_text="Why it failed.")

    def get_format(self, job: Any) -> str | None:
        return job.format or None

    def get_error(self, job: Any) -> str | None:
        return job.error or None
