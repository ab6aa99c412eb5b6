"""The checklist that leads a diary's owner from signing up to an alarm that they have heard."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import transaction

from lifelog.accounts.models import AlertMode, Membership
from lifelog.delivery.models import TEST, Channel, Delivery, Device, Progress
from lifelog.delivery.selectors import Listener, Reach, listeners_of, reach_of_device
from lifelog.diary.models import IMPORT_SOURCE, Reading, ReadingKind
from lifelog.sharing.services import open_invitations
from lifelog.web.models import FirstSteps
from predictors.alerts.kinds import FRESH_MIN

STEPS = {
    "sensor": "Connect a sensor",
    "device": "Allow notifications",
    "alarm": "Hear a test alarm",
    "invite": "Invite someone",
}
TEST_ASKED_ABOUT_FOR = timedelta(hours=1)


@dataclass(frozen=True)
class Step:
    name: str
    title: str
    state: str  # done, skipped or open


@dataclass(frozen=True)
class Checklist:
    steps: list[Step]
    last_reading_at: datetime | None
    devices: list[Device]
    test: Delivery | None
    others: list[Listener]

    @property
    def done(self) -> int:
        return sum(step.state == "done" for step in self.steps)

    @property
    def next(self) -> Step | None:
        return next((step for step in self.steps if step.state == "open"), None)


def is_hidden(owner: Membership) -> bool:
    return FirstSteps.objects.filter(membership=owner, hidden=True).exists()


def checklist_of(owner: Membership, now: datetime) -> Checklist:
    """Each step is ticked by what is really there, however it was brought about."""
    devices, last_reading_at = _devices_that_ring(owner), _last_live_reading_at(owner)
    others = [each for each in listeners_of([owner.patient_id]) if each.membership.user_id != owner.user_id]
    invitations = open_invitations().filter(patient=owner.patient_id)
    answers = list(FirstSteps.objects.filter(membership__user=owner.user_id))
    # On any of the person's diaries, but not before they had the device: a new phone has not been heard.
    heard = [each.heard_at for each in answers if each.heard_at]
    done = {
        "sensor": last_reading_at is not None,
        "device": bool(devices),
        "alarm": any(device.created_at <= heard_at for device in devices for heard_at in heard),
        "invite": bool(others) or any(each.alerts != AlertMode.NEVER for each in invitations),
    }
    skipped: list[str] = next((each.skipped for each in answers if each.membership_id == owner.pk), [])
    steps = [
        Step(name, title, "done" if done[name] else "skipped" if name in skipped else "open")
        for name, title in STEPS.items()
    ]
    return Checklist(steps, last_reading_at, devices, _last_test(owner, now), others)


@transaction.atomic
def checklist_answer(*, owner: Membership, answer: str, step: str, now: datetime) -> None:
    """`answer` is hide, heard, or skip with a step. A test that no service has taken cannot have been heard."""
    answers, _ = FirstSteps.objects.select_for_update().get_or_create(membership=owner)
    if answer == "hide":
        answers.hidden = True
    elif answer == "skip" and step in STEPS:
        answers.skipped = sorted({*answers.skipped, step})
    elif answer == "heard" and (test := _last_test(owner, now)) and test.progress == Progress.SENT:
        answers.heard_at = test.created_at
    answers.save()


def _last_live_reading_at(owner: Membership) -> datetime | None:
    """A file's readings, or those from before the diary was made, do not show that a sensor is connected."""
    since = owner.patient.created_at - timedelta(minutes=FRESH_MIN)
    readings = Reading.objects.filter(patient=owner.patient_id, kind=ReadingKind.CGM, time__gte=since)
    return readings.exclude(source__startswith=IMPORT_SOURCE).order_by("-time").values_list("time", flat=True).first()


def _devices_that_ring(owner: Membership) -> list[Device]:
    devices = Device.objects.filter(user=owner.user_id).exclude(channel=Channel.EMAIL).order_by("created_at")
    return [each for each in devices if reach_of_device(each) is not Reach.FAILING]


def _last_test(owner: Membership, now: datetime) -> Delivery | None:
    """Of the newest test, the delivery that got furthest."""
    lately = Delivery.objects.filter(user=owner.user_id, payload__type=TEST, created_at__gt=now - TEST_ASKED_ABOUT_FOR)
    tests = lately.exclude(channel=Channel.EMAIL).exclude(device=None)
    return max(
        tests,
        key=lambda each: (each.created_at, each.progress == Progress.SENT, each.progress == Progress.PENDING),
        default=None,
    )
