"""Saying that the usual long-acting dose is not in the diary. Whether it was taken, Lifelog cannot know."""

import logging
from datetime import UTC, datetime, time, timedelta
from statistics import median_low

from django.db import transaction
from django.db.models import QuerySet

from lifelog.accounts.access import Action, user_ids_of
from lifelog.accounts.models import Patient
from lifelog.alerts.models import Alert
from lifelog.delivery.outbox import deliveries_of_notice_create
from lifelog.diary.models import InsulinDose
from lifelog.habits.amounts import LOW_ALERTS
from lifelog.habits.models import LoggingSettings
from lifelog.shares import EVERYONE, Share
from simulation.insulin import LONG_ACTING

DAY, DAY_MIN = timedelta(days=1), 1440
HABIT_OF_THE_LAST, HABIT_FROM_DOSES = timedelta(days=14), 4
SAME_HABIT_WITHIN_MIN, HABITS_APART_MIN = 120, 360
ASKED_AFTER, ASKED_UNTIL = timedelta(hours=1), timedelta(hours=8)
SAME_DOSE_WITHIN = timedelta(hours=4)  # a time that is learnt moves a little from day to day
NOTICE_LIVES = timedelta(hours=1)

logger = logging.getLogger(__name__)


def learnt_times(patient: Patient, now: datetime) -> list[time]:
    """The one or two times of day around which long-acting doses were lately logged."""
    logged = _doses(patient).filter(time__range=(now - HABIT_OF_THE_LAST, now)).values_list("time", flat=True)
    minutes = [60 * local.hour + local.minute for local in (each.astimezone(patient.zone) for each in logged)]
    found: list[time] = []
    while minutes and len(found) < 2:
        near = {at: [gap for each in minutes if abs(gap := _gap(each, at)) <= SAME_HABIT_WITHIN_MIN] for at in minutes}
        centre = max(sorted(near), key=lambda at: len(near[at]))
        if len(near[centre]) < HABIT_FROM_DOSES:
            break
        usual = (centre + median_low(near[centre])) % DAY_MIN
        found.append(time(*divmod(usual, 60)))
        minutes = [each for each in minutes if abs(_gap(each, usual)) >= HABITS_APART_MIN]
    return sorted(found)


def unlogged_dose(settings: LoggingSettings, now: datetime) -> datetime | None:
    """When the dose was due that the diary lacks, if the reminder is on and it is time to say so."""
    if not settings.long_acting_reminder:
        return None
    patient = settings.patient
    chosen = {each for each in (settings.long_acting_at, settings.long_acting_again_at) if each is not None}
    times, today = chosen or learnt_times(patient, now), now.astimezone(patient.zone).date()
    days = [today - back * DAY for back in range(3)]
    dues = [datetime.combine(day, at, patient.zone).astimezone(UTC) for day in days for at in times]
    past = sorted(due for due in dues if due + ASKED_AFTER <= now)
    if len(past) < 2 or now > past[-1] + ASKED_UNTIL:
        return None
    if Alert.objects.filter(patient=patient, kind__in=LOW_ALERTS, resolved_at=None).exists():
        return None  # no time to turn anyone's mind to insulin
    before, due = past[-2:]
    # A dose counts for the nearer of the two times.
    return None if _doses(patient).filter(time__gt=due - (due - before) / 2).exists() else due


def in_words(patient: Patient, due: datetime) -> str:
    return (
        f"It is usually logged at about {due.astimezone(patient.zone):%H:%M}. "
        "It may have been taken and not logged: check before doing anything."
    )


def reminders_send(*, now: datetime, share: Share = EVERYONE) -> None:
    """Once for each dose, to everyone who may log it. Safe to run twice."""
    for settings in LoggingSettings.objects.filter(share.of_rows(), long_acting_reminder=True).select_related(
        "patient"
    ):
        try:
            if due := unlogged_dose(settings, now):
                _remind(settings.patient, due, now)
        except Exception:
            logger.exception("Could not remind patient %s", settings.pk)


@transaction.atomic
def _remind(patient: Patient, due: datetime, now: datetime) -> None:
    unreminded = LoggingSettings.objects.filter(patient=patient).exclude(reminded_of__gt=due - SAME_DOSE_WITHIN)
    if unreminded.update(reminded_of=due):
        deliveries_of_notice_create(
            user_ids=user_ids_of(patient.pk, Action.LOG),
            title="No long-acting dose is logged" + (f" for {patient.name}" if patient.name else ""),
            body=in_words(patient, due),
            link=f"/patients/{patient.pk}/log/insulin",
            now=now,
            quiet=True,
            lives=NOTICE_LIVES,
        )


def _doses(patient: Patient) -> QuerySet[InsulinDose]:
    return InsulinDose.objects.filter(patient=patient, kind=LONG_ACTING)


def _gap(minute: int, since: int) -> int:
    """The short way round the clock."""
    return (minute - since + DAY_MIN // 2) % DAY_MIN - DAY_MIN // 2
