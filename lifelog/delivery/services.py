"""A user's devices."""

from datetime import timedelta
from http import HTTPStatus
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.utils import timezone
from knox.models import AuthToken
from rest_framework.exceptions import Throttled

from lifelog.accounts.models import User
from lifelog.api.problems import FieldError, Refused
from lifelog.delivery.models import Channel, Delivery, Device
from lifelog.delivery.outbox import deliveries_of_test_create

MOST_DEVICES = 20
MOST_TESTS_AN_HOUR = 40  # deliveries; email addresses are not verified, so this must not be a way to flood one


def available_channels() -> list[str]:
    set_up = {Channel.WEB_PUSH: True, Channel.FCM: settings.FCM_CREDENTIALS, Channel.EMAIL: settings.EMAIL_ENABLED}
    return [channel.value for channel, ready in set_up.items() if ready]


@transaction.atomic
def device_register(
    *, user: User, token: AuthToken | None, session_id: str, channel: str, address: str, keys: dict[str, str], name: str
) -> tuple[Device, bool]:
    """The device, and whether it is new. A phone or browser belongs to whoever registered it last."""
    if channel not in available_channels():
        raise Refused([FieldError(None, "channel", f"This server's operator has not set up {channel}.")])
    User.objects.filter(pk=user.pk).update(is_active=F("is_active"))  # one registration at a time
    if channel == Channel.EMAIL:
        address, token, session_id = user.email, None, ""
    Device.objects.filter(channel=channel, address=address).exclude(user=user).delete()
    if (
        Device.objects.filter(user=user, retired_at=None).exclude(channel=channel, address=address).count()
        >= MOST_DEVICES
    ):
        reason = f"You have {MOST_DEVICES} devices already. Remove one first."
        raise Refused([FieldError(None, None, reason)], HTTPStatus.CONFLICT)
    values = {"user": user, "token": token, "session_id": session_id, "keys": keys, "retired_at": None}
    return Device.objects.update_or_create(
        channel=channel, address=address, defaults=values | ({"name": name} if name else {})
    )


def devices_of_session_remove(*, user_id: UUID, session_id: str) -> None:
    Device.objects.filter(user_id=user_id, session_id=session_id).delete()


def devices_test(*, user: User, device_id: UUID | None) -> list[Delivery]:
    now = timezone.now()
    devices = Device.objects.filter(user=user, retired_at=None, **({"pk": device_id} if device_id else {}))
    if not devices:
        reason = "You have no such device." if device_id else "You have no device to send to. Register one first."
        raise Refused([FieldError(None, "device", reason)], HTTPStatus.CONFLICT)
    recent = Delivery.objects.filter(user=user, alert=None, created_at__gt=now - timedelta(hours=1))
    if recent.count() >= MOST_TESTS_AN_HOUR:
        raise Throttled(detail="That is enough test alerts for one hour. Real alerts are not limited.")
    return deliveries_of_test_create(devices=devices, now=now)
