from rest_framework import serializers

from lifelog.alerts.models import AlertKind
from lifelog.api.fields import Time

STATES = ["open", "resolved"]


class AlertSerializer(serializers.Serializer):
    id = serializers.UUIDField()
    kind = serializers.ChoiceField(AlertKind.choices)
    state = serializers.ChoiceField(STATES)
    raised_at = Time()
    updated_at = Time()
    revision = serializers.IntegerField(help_text="Rises with each change. Keep the highest that you have seen.")
    minutes_to_low = serializers.IntegerField(allow_null=True)
    message = serializers.CharField()


class AlertQuery(serializers.Serializer):
    state = serializers.ChoiceField(STATES, required=False)
