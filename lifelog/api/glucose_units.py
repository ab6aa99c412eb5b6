"""Glucose values that may be sent in either unit, and are read back in both."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from lifelog.api.fields import Number
from simulation.units import to_mg_dl, to_mmol_l

ROUNDING_MG_DL = 1.5  # how far a value shown in both units can disagree with itself
HIGHEST_LIKELY_MMOL_L = 35


@extend_schema_field({"type": "number"})
class _ShownGlucose(Number):
    """Reads the stored mg/dL attribute, whichever unit the field is named for."""

    def get_attribute(self, instance: Any) -> float | None:
        name = str(self.field_name)
        mg_dl = getattr(instance, name.replace("mmol_l", "mg_dl"))
        if mg_dl is None:
            return None
        return round(to_mmol_l(mg_dl), 2) if name.endswith("mmol_l") else round(mg_dl, 2)


class GlucoseInEitherUnit(serializers.Serializer):
    """Adds PREFIXmg_dl and PREFIXmmol_l for each entry of `glucose_fields`. Validation leaves only the first."""

    glucose_fields: dict[str, tuple[float, float]] = {}  # prefix: limits in mg/dL

    def get_fields(self) -> dict[str, serializers.Field]:
        fields = super().get_fields()
        for prefix, (least, most) in self.glucose_fields.items():
            fields[f"{prefix}mg_dl"] = _ShownGlucose(required=False, help_text=f"{least:g} to {most:g}.")
            fields[f"{prefix}mmol_l"] = _ShownGlucose(required=False, help_text=f"Instead of {prefix}mg_dl.")
        return fields

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        for prefix, limits in self.glucose_fields.items():
            _merge_units(values, f"{prefix}mg_dl", f"{prefix}mmol_l", limits)
        return super().validate(values)


def _merge_units(values: dict[str, Any], mg_name: str, mmol_name: str, limits: tuple[float, float]) -> None:
    least, most = limits
    mg_dl, mmol_l = values.get(mg_name), values.pop(mmol_name, None)
    if mg_dl is not None:
        if not least <= mg_dl <= most:
            hint = f" If it is in mmol/L, send it as {mmol_name}." if 0 < mg_dl < HIGHEST_LIKELY_MMOL_L else ""
            raise serializers.ValidationError({mg_name: f"{mg_dl:g} is outside {least:g} to {most:g} mg/dL.{hint}"})
        if mmol_l is not None and abs(to_mg_dl(mmol_l) - mg_dl) > ROUNDING_MG_DL + mg_dl / 500:
            raise serializers.ValidationError({mmol_name: f"Disagrees with {mg_name}. Send one of the two."})
    elif mmol_l is not None:
        # Rounded as a meter shows them, so that its lowest reading, 1.1, is not refused.
        least, most = round(to_mmol_l(least), 1), round(to_mmol_l(most), 1)
        if not least <= mmol_l <= most:
            hint = f" If it is in mg/dL, send it as {mg_name}." if mmol_l > most else ""
            raise serializers.ValidationError({mmol_name: f"{mmol_l:g} is outside {least:g} to {most:g} mmol/L.{hint}"})
        values[mg_name] = min(max(round(to_mg_dl(mmol_l), 2), limits[0]), limits[1])
