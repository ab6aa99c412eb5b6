"""Adding deliveries and taking them back, inside the caller's transaction."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID, uuid4

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet

from lifelog.accounts.models import Patient, User
from lifelog.celery import ALERTS_QUEUE, app
from lifelog.delivery.endpoints import push_service_of
from lifelog.delivery.models import ALERT, NOTICE, SUGGESTION, TEST, Channel, Delivery, Device, Errand, Progress

DISPATCH_TASK = "lifelog.delivery.tasks.dispatch"
LOCAL_TIME = "%H:%M %Z on %d %b"
TEST_LIVES = timedelta(minutes=5)
NOTICE_LIVES = timedelta(days=1)
CROWD_WAITS = timedelta(seconds=15)  # while the rest of its alerts are raised, which no forecast gets past

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Message:
    """An alarm, in its final words."""

    alert_id: UUID  # a newer message with the same id takes this one's place
    patient: Patient
    title: str  # anyone but the patient sees the patient's name before it
    body: str
    urgent: bool
    expires_at: datetime
    data_by_user: Mapping[UUID, Mapping[str, Any]]  # for each who is to get it
    is_first: bool = False  # of its alert, so there is none to take the place of
    is_in_a_crowd: bool = False  # one of perhaps thousands that are not urgent, which no low may wait behind


def deliveries_of_messages_create(*, messages: Sequence[Message], now: datetime) -> None:
    for message in (each for each in messages if not each.is_first):
        for user_id in message.data_by_user:
            deliveries_drop(
                alert_id=message.alert_id, user_id=user_id, reason="A newer alarm for the same alert took its place."
            )
    devices, user_ids = defaultdict(list), {user_id for message in messages for user_id in message.data_by_user}
    for device in (
        Device.objects.filter(user_id__in=user_ids, retired_at=None).select_related("user") if user_ids else ()
    ):
        devices[device.user_id].append(device)
    deliveries = []
    for message in messages:
        patient, own = message.patient, [device for user_id in message.data_by_user for device in devices[user_id]]
        others = [device for device in own if device.user.own_patient_id != patient.pk]
        whose = whose_name(patient, "Someone in your care") if others else ""
        for device in own:
            payload = {
                "type": ALERT,
                "patient": str(patient.pk),
                "title": f"{whose}: {message.title}" if device in others else message.title,
                "body": message.body,
                "local_time": now.astimezone(patient.zone).strftime(LOCAL_TIME),
                "tag": message.alert_id.hex,
                "urgent": message.urgent,
                "data": dict(message.data_by_user[device.user_id]),
            }
            delivery = _delivery(device, payload, now, message.expires_at, message.alert_id)
            deliveries.append(_behind(delivery) if message.is_in_a_crowd else delivery)
    deliveries_queue(deliveries)


def deliveries_of_test_create(*, devices: QuerySet[Device], now: datetime) -> list[Delivery]:
    words = {
        "title": "Lifelog test alert",
        "body": "Alerts can reach this device.",
        "local_time": now.strftime(LOCAL_TIME),
    }
    payload = {"type": TEST, "patient": None, **words, "tag": "test", "urgent": False, "data": None}
    return deliveries_queue([_delivery(device, payload, now, now + TEST_LIVES) for device in devices])


def deliveries_of_notice_create(
    *,
    user_ids: Collection[UUID],
    title: str,
    body: str,
    link: str,
    now: datetime,
    quiet: bool = False,
    lives: timedelta = NOTICE_LIVES,
) -> list[Delivery]:
    """News that is no alarm, for each device of these users. `link` is a path on this site, such as `/account`.

    A quiet one makes no sound and is not emailed. Notices have their own senders, so no alert waits for one.
    """
    devices = Device.objects.filter(user_id__in=user_ids, retired_at=None)
    chosen = devices.exclude(channel=Channel.EMAIL) if quiet else devices
    payload = _notice(title, body, link, now, quiet=quiet)
    return deliveries_queue([_aside(_delivery(device, payload, now, now + lives)) for device in chosen])


def deliveries_of_warning_create(
    *,
    user_ids: Collection[UUID],
    title: str,
    body: str,
    now: datetime,
    link: str = "/account",
    not_to: Device | None = None,
    unrecorded: bool = False,
) -> None:
    """A notice that alarms will not get through. Someone with no device that works gets it by email.

    The title must hold nothing that a user wrote, since it is also sent to an unconfirmed address.
    """
    payload, expires_at = _notice(title, body, link, now, quiet=False), now + NOTICE_LIVES
    by_email = payload | {"fixed_title": title}
    devices = list(Device.objects.filter(user_id__in=user_ids, retired_at=None))
    deliveries = [
        _delivery(device, by_email if device.channel == Channel.EMAIL else payload, now, expires_at)
        for device in devices
        if device != not_to
    ]
    served = {each.user_id for each in devices if each.channel == Channel.EMAIL or not each.failing_since}
    for user_id in set(user_ids) - served if settings.EMAIL_ENABLED else ():
        inbox = Device(user_id=user_id, channel=Channel.EMAIL)
        deliveries.append(_delivery(inbox, by_email | {"needs_no_device": True}, now, expires_at))
        deliveries[-1].device = None
    for delivery in deliveries:
        delivery.errand = Errand.FAREWELL if unrecorded else ""
    deliveries_queue([_aside(each) for each in deliveries])


def deliveries_of_suggestion_create(
    *,
    patient: Patient,
    user_ids: list[UUID],
    words: tuple[str, str],
    data: Mapping[str, Any],
    now: datetime,
    expires_at: datetime,
) -> None:
    """Quiet pushes, and no email. They wait for the next dispatch and have their own senders, so no alert waits."""
    devices = Device.objects.filter(user_id__in=user_ids, retired_at=None).exclude(channel=Channel.EMAIL)
    whose, (question, reason) = " ".join(patient.name.split()) or "Someone in your care", words
    deliveries = []
    for device in devices.select_related("user"):
        payload = {
            "type": SUGGESTION,
            "patient": str(patient.pk),
            "title": question if device.user.own_patient_id == patient.pk else f"{whose}: {question}",
            "body": reason,
            "local_time": now.astimezone(patient.zone).strftime(LOCAL_TIME),
            "tag": UUID(data["id"]).hex,
            "urgent": False,
            "data": dict(data),
        }
        deliveries.append(_aside(_delivery(device, payload, now, expires_at)))
    Delivery.objects.bulk_create(deliveries)


def deliveries_of_suggestion_drop(*, suggestion_id: UUID) -> None:
    pending = Delivery.objects.filter(progress=Progress.PENDING, payload__tag=suggestion_id.hex)
    pending.update(progress=Progress.DROPPED, detail="The suggestion was no longer open.")


def deliveries_drop(*, alert_id: UUID, reason: str, user_id: UUID | None = None) -> None:
    pending = Delivery.objects.filter(alert_id=alert_id, progress=Progress.PENDING)
    (pending.filter(user_id=user_id) if user_id else pending).update(progress=Progress.DROPPED, detail=reason)


def whose_name(patient: Patient, otherwise: str) -> str:
    logins = User.objects.filter(own_patient=patient).values_list("email", flat=True)
    return " ".join(patient.name.split()) or logins.first() or otherwise


def _notice(title: str, body: str, link: str, now: datetime, *, quiet: bool) -> dict[str, Any]:
    return {
        "type": NOTICE,
        "patient": None,
        "title": " ".join(title.split()),
        "body": body,
        "local_time": now.strftime(LOCAL_TIME),
        "tag": uuid4().hex,
        "urgent": False,
        "data": {"link": link, "quiet": quiet},
    }


def _aside(delivery: Delivery) -> Delivery:
    """Give it senders apart from those of alarms."""
    delivery.service += f" ({delivery.payload['type']}s)"
    return delivery


def _behind(delivery: Delivery) -> Delivery:
    delivery.service += Delivery.IN_A_CROWD
    delivery.due_at += CROWD_WAITS
    return delivery


def _delivery(
    device: Device, payload: dict[str, Any], now: datetime, expires_at: datetime, alert_id: UUID | None = None
) -> Delivery:
    service = push_service_of(device.address) if device.channel == Channel.WEB_PUSH else None
    if device.channel == Channel.NTFY:
        service = device.address.rpartition("/")[0]
    return Delivery(
        user_id=device.user_id,
        alert_id=alert_id,
        device=device,
        channel=device.channel,
        service=service or device.channel,
        urgent=payload["urgent"],
        payload=payload,
        created_at=now,
        due_at=now,
        expires_at=expires_at,
    )


def deliveries_queue(deliveries: list[Delivery]) -> list[Delivery]:
    if deliveries:
        Delivery.objects.bulk_create(deliveries)
        transaction.on_commit(_dispatch_soon)
    return deliveries


def _dispatch_soon() -> None:
    try:
        app.signature(DISPATCH_TASK, queue=ALERTS_QUEUE).apply_async()
    except Exception as error:
        logger.warning("Could not queue a dispatch (%s); the schedule will", type(error).__name__)
