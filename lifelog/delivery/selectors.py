from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from django.db.models import QuerySet, TextChoices

from lifelog.accounts.access import Action, permitted
from lifelog.accounts.models import Membership
from lifelog.delivery.models import ALERT, TEST, Channel, Delivery, Device, Progress

FAILURE_COUNTS_FOR = timedelta(hours=1)
STUCK_AFTER = timedelta(seconds=30)


class Reach(TextChoices):
    """Whether an alarm will reach a device, or a person by the best of their devices. The best is first."""

    WORKING = "working"
    UNTESTED = "untested"
    LIMITED = "limited"  # email to an unconfirmed address
    FAILING = "failing"
    NO_DEVICE = "no_device"


@dataclass(frozen=True)
class Listener:
    """Someone who gets a patient's alerts."""

    membership: Membership
    reach: Reach
    last_success_at: datetime | None

    @property
    def name(self) -> str:
        return self.membership.user.shown_name


def deliveries_with_attempts() -> QuerySet[Delivery]:
    return Delivery.objects.select_related("user").prefetch_related("attempts")


def reachable_user_ids(user_ids: Collection[UUID], *, now: datetime) -> set[UUID]:
    """Those with a device that is not retired, and whose service has not lately refused an alarm or sat on one."""
    devices = dict(Device.objects.filter(user_id__in=user_ids, retired_at=None).values_list("pk", "user_id"))
    lately = Delivery.objects.filter(
        device_id__in=devices, created_at__gte=now - FAILURE_COUNTS_FOR, payload__type__in=(ALERT, TEST)
    )
    works: dict[UUID | None, bool] = {}
    for delivery in lately.defer("payload").order_by("created_at"):
        if delivery.progress == Progress.SENT:
            works[delivery.device_id] = True
        elif delivery.progress == Progress.FAILED or _was_stuck(delivery, now):
            works[delivery.device_id] = False
    return {user_id for device_id, user_id in devices.items() if works.get(device_id, True)}


def _was_stuck(delivery: Delivery, now: datetime) -> bool:
    if delivery.progress == Progress.PENDING:
        if delivery.service.endswith(Delivery.IN_A_CROWD) and delivery.attempt_count < 2:
            return False  # waiting its turn says nothing of the device
        return now - delivery.created_at >= STUCK_AFTER
    return delivery.attempt_count > 1 and delivery.due_at - delivery.created_at >= STUCK_AFTER


def reach_of_device(device: Device) -> Reach:
    if device.retired_at or device.failing_since:
        return Reach.FAILING
    if device.channel == Channel.EMAIL and not device.user.email_confirmed:
        return Reach.LIMITED
    return Reach.WORKING if device.last_success_at else Reach.UNTESTED


def reach_of_person(devices: Collection[Device]) -> tuple[Reach, datetime | None]:
    """With the last time that a service took something for them."""
    best = min(map(reach_of_device, devices), key=list(Reach).index, default=Reach.NO_DEVICE)
    return best, max((each.last_success_at for each in devices if each.last_success_at), default=None)


def listeners_of(patient_ids: Collection[UUID]) -> list[Listener]:
    members = permitted(Action.RECEIVE_ALERTS).filter(patient_id__in=patient_ids)
    devices = defaultdict(list)
    for device in Device.objects.filter(user_id__in=members.values("user_id")).select_related("user"):
        devices[device.user_id].append(device)
    in_order = members.select_related("user__own_patient").order_by("pk")
    return [Listener(each, *reach_of_person(devices[each.user_id])) for each in in_order]
