"""What a simulation answers."""

from typing import Any

from rest_framework import serializers

from lifelog.api.fields import Time
from lifelog.simulations.models import Simulation, SimulationKind, SimulationStatus


class FitSerializer(serializers.Serializer):
    """Errors are mean absolute ones over 4 hours, on later days that the fit did not see."""

    quality = serializers.ChoiceField(["good", "poor", "none"])
    reason = serializers.CharField(allow_null=True, help_text="Why it is not good.")
    covers_doses = serializers.BooleanField(help_text="Offer changes of dose only if this is true.")
    dose_reason = serializers.CharField(allow_null=True, required=False, help_text="Why it does not cover doses.")
    error_mg_dl = serializers.FloatField(allow_null=True)
    last_value_error_mg_dl = serializers.FloatField(allow_null=True)
    drift_error_mg_dl = serializers.FloatField(allow_null=True, help_text="Of a drift to the usual glucose.")
    fitted_days = serializers.FloatField(allow_null=True)
    scored_days = serializers.FloatField(allow_null=True)


class SimulatedPointSerializer(serializers.Serializer):
    minutes = serializers.IntegerField()
    mg_dl = serializers.FloatField()
    lower_mg_dl = serializers.FloatField()
    upper_mg_dl = serializers.FloatField()
    absorbed_g_per_min = serializers.FloatField()
    insulin_pmol_l = serializers.FloatField(help_text="In plasma, from injections or a pump.")
    unchanged_mg_dl = serializers.FloatField()
    unchanged_absorbed_g_per_min = serializers.FloatField()
    unchanged_insulin_pmol_l = serializers.FloatField()


class ExtremeSerializer(serializers.Serializer):
    minutes = serializers.IntegerField()
    mg_dl = serializers.FloatField()


class DayPointSerializer(serializers.Serializer):
    minutes = serializers.IntegerField(help_text="After midnight.")
    mg_dl = serializers.FloatField(help_text="The mean of the days.")


class ComparedProfileSerializer(serializers.Serializer):
    name = serializers.CharField()
    daily_units = serializers.FloatField()
    mean_mg_dl = serializers.FloatField()
    percent_in_range = serializers.FloatField(help_text="70 to 180 mg/dL.")
    percent_below_70 = serializers.FloatField()
    percent_below_54 = serializers.FloatField()
    percent_above_180 = serializers.FloatField()
    percent_below_70_at_worst = serializers.FloatField(help_text="Along the lower edge of the band.")
    points = DayPointSerializer(many=True)


class SimulationSerializer(serializers.Serializer):
    id = serializers.UUIDField()
    kind = serializers.ChoiceField(SimulationKind.choices)
    created_at = Time(help_text="Minute 0 of a plan.")
    starts_at = Time(allow_null=True, help_text="Minute 0 of a plan or a replay.")
    status = serializers.ChoiceField(SimulationStatus.choices)
    error = serializers.CharField(allow_null=True)
    basis: Any = serializers.CharField(allow_null=True, help_text="`personal` or `population`.")
    label: Any = serializers.CharField(allow_null=True, help_text="Show this with the curve.")
    notes = serializers.ListField(child=serializers.CharField(), help_text="What was assumed. Show these too.")
    points = SimulatedPointSerializer(many=True)
    lowest = ExtremeSerializer(allow_null=True)
    highest = ExtremeSerializer(allow_null=True)
    days = serializers.ListField(child=serializers.DateField(), help_text="Those that a comparison ran over.")
    profiles = ComparedProfileSerializer(many=True, help_text="Of a comparison. The first is the diary as it is.")
    fit = FitSerializer(allow_null=True)

    def to_representation(self, instance: Simulation) -> dict[str, Any]:
        failed = instance.status == SimulationStatus.FAILED
        head = {
            "id": str(instance.pk),
            "kind": instance.kind,
            "created_at": Time().to_representation(instance.created_at),
            "status": str(instance.status),
            "error": "The simulation failed. The server's log says why." if failed else None,
        }
        return (
            dict.fromkeys(self.fields)
            | {"notes": [], "points": [], "days": [], "profiles": []}
            | head
            | (instance.result or {})
        )
