import re
from base64 import urlsafe_b64decode
from typing import Any

from cryptography.hazmat.primitives.asymmetric.ec import SECP256R1, EllipticCurvePublicKey
from rest_framework import serializers

from lifelog.accounts.serializers import UserSerializer
from lifelog.api.fields import Id, Time
from lifelog.delivery.endpoints import push_service_of
from lifelog.delivery.models import Channel, Outcome, Progress

NEEDED = {Channel.WEB_PUSH: ("endpoint", "keys"), Channel.FCM: ("token",), Channel.EMAIL: ()}


class ChannelsSerializer(serializers.Serializer):
    channels = serializers.ListField(child=serializers.ChoiceField(Channel.choices))
    vapid_public_key = serializers.CharField(help_text="The `applicationServerKey` to subscribe with.")


def _decoded(text: str, length: int) -> bytes:
    bare = text.rstrip("=")
    if not re.fullmatch(r"[A-Za-z0-9_+/-]*", bare) or len(bare) != -(-length * 4 // 3):
        raise serializers.ValidationError(f"Must be {length} bytes in base64url.")
    return urlsafe_b64decode(bare + "==")


class PushKeysSerializer(serializers.Serializer):
    p256dh = serializers.CharField()
    auth = serializers.CharField()

    def validate_p256dh(self, text: str) -> str:
        try:
            EllipticCurvePublicKey.from_encoded_point(SECP256R1(), _decoded(text, 65))
        except ValueError:
            raise serializers.ValidationError("Not a P-256 public key.") from None
        return text.rstrip("=")

    def validate_auth(self, text: str) -> str:
        _decoded(text, 16)
        return text.rstrip("=")


class DeviceSerializer(serializers.Serializer):
    id = serializers.UUIDField(read_only=True)
    channel = serializers.ChoiceField(Channel.choices)
    name = serializers.CharField(max_length=100, allow_blank=True, default="")
    endpoint = serializers.CharField(max_length=2000, required=False, write_only=True, help_text="For web_push.")
    keys = PushKeysSerializer(required=False, write_only=True, help_text="For web_push.")
    token = serializers.RegexField(r"^[!-~]+$", max_length=2000, required=False, write_only=True, help_text="For fcm.")
    created_at = Time(read_only=True)
    retired_at = Time(read_only=True, allow_null=True, help_text="When its service said that it is gone.")

    def validate_endpoint(self, endpoint: str) -> str:
        if push_service_of(endpoint) is None:
            raise serializers.ValidationError(
                "Not at a push service that this server knows. Its operator can add one to LIFELOG_EXTRA_PUSH_SERVICES."
            )
        return endpoint

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        needed = NEEDED[values["channel"]]
        if missing := [name for name in needed if name not in values]:
            raise serializers.ValidationError(dict.fromkeys(missing, f"Required for {values['channel']}."))
        return {
            "channel": values["channel"],
            "name": values["name"],
            "address": values[needed[0]] if needed else "",
            "keys": values["keys"] if "keys" in needed else {},
        }


class DeviceTestSerializer(serializers.Serializer):
    device = Id(allow_null=True, default=None, help_text="Default: all of yours.")


class AttemptSerializer(serializers.Serializer):
    started_at = Time()
    finished_at = Time(allow_null=True)
    outcome = serializers.ChoiceField(Outcome.choices)
    detail = serializers.CharField()


class DeliverySerializer(serializers.Serializer):
    id = serializers.UUIDField(help_text="The same in every attempt.")
    alert = serializers.UUIDField(source="alert_id", allow_null=True, help_text="Null for a test or a suggestion.")
    user = UserSerializer()
    device = serializers.UUIDField(source="device_id", allow_null=True)
    channel = serializers.ChoiceField(Channel.choices)
    progress = serializers.ChoiceField(Progress.choices, help_text="`sent` means that the service took it.")
    detail = serializers.CharField()
    created_at = Time()
    expires_at = Time()
    attempts = AttemptSerializer(many=True)


class QueuedTestsSerializer(serializers.Serializer):
    deliveries = DeliverySerializer(many=True)
