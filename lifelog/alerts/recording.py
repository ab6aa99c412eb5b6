"""The engine's decisions as rows, socket messages and deliveries, all in the caller's transaction."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from operator import attrgetter
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import F

from lifelog.accounts.access import Action
from lifelog.accounts.models import Patient, User
from lifelog.alerts.models import Alarm, Alert, AlertKind, Snooze
from lifelog.alerts.serializers import AlertSerializer
from lifelog.delivery.errands import alarms_clear
from lifelog.delivery.outbox import Message, deliveries_drop, deliveries_of_messages_create
from lifelog.publishing import News, publish_all_on_commit
from predictors.alerts import state
from predictors.alerts.decisions import Answered, Decision, Ended, Opened, Sounded
from predictors.alerts.engine import Step
from predictors.alerts.settings import Recipient
from predictors.timeline import to_datetime

ALERT = AlertSerializer()  # building its fields costs more than using them
CROWD_FROM = 20  # sensors that fall silent in one step: a maker's cloud is down


class Taken(NamedTuple):
    patient: Patient
    step: Step
    recipients: tuple[Recipient, ...]


@dataclass
class _Change:
    """However much happens to an alert in one step, it is one revision."""

    taken: Taken
    decisions: list[Decision]
    row: Alert
    is_new: bool
    alarms: list[Alarm] = field(default_factory=list)  # as they then stand

    @property
    def soundings(self) -> list[Sounded]:
        return [each for each in self.decisions if isinstance(each, Sounded)]

    @property
    def sounds_for_plain_silence(self) -> bool:
        return bool(self.soundings) and self.row.kind == AlertKind.NO_DATA and not self.row.urgent

    @property
    def only_begins(self) -> bool:
        """As thousands may at once, when a maker's cloud goes down. These are written together."""
        return self.is_new and all(isinstance(each, Opened | Sounded) for each in self.decisions)


def steps_record(steps: Sequence[Taken], now: datetime) -> None:
    changes = [_change(taken, own, now) for taken in steps for own in _by_alert(taken.step.decisions)]
    begun, others = [each for each in changes if each.only_begins], [each for each in changes if not each.only_begins]
    # Those that end go first, since only one of a kind may be open.
    for change in sorted(others, key=lambda each: each.row.resolved_at is None):
        change.row.save(force_insert=change.is_new)
        for decision in change.decisions:
            _follow_up(change.row, decision, now)
        change.alarms = list(change.row.alarms.select_related("user__own_patient"))
    for change in begun:
        counts = Counter(user_id for each in change.soundings for user_id in each.recipient_ids)
        change.alarms = [Alarm(alert=change.row, user_id=UUID(key), count=count) for key, count in counts.items()]
    Alert.objects.bulk_create([change.row for change in begun])
    Alarm.objects.bulk_create([alarm for change in begun for alarm in change.alarms])
    _announce(others + begun, now)


def _by_alert(decisions: Sequence[Decision]) -> list[list[Decision]]:
    """Those of alerts that end come first."""
    by_number: dict[int, list[Decision]] = defaultdict(list)
    for decision in decisions:
        by_number[decision.alert.number].append(decision)
    return sorted(by_number.values(), key=lambda own: own[0].alert.ended_min is None)


def snoozes_record(patient: Patient, snoozes: Sequence[state.Snooze]) -> None:
    Snooze.objects.filter(patient=patient).delete()
    users = User.objects.filter(pk__in=[each.recipient_id for each in snoozes]).values_list("pk", flat=True)
    Snooze.objects.bulk_create(
        Snooze(patient=patient, user_id=each.recipient_id, kind=each.kind, until=to_datetime(each.until_min))
        for each in snoozes
        if UUID(each.recipient_id) in users  # a login may have been deleted since
    )


def _change(taken: Taken, decisions: list[Decision], now: datetime) -> _Change:
    patient, alert = taken.patient, decisions[0].alert
    first_opened = any(isinstance(each, Opened) and not each.again for each in decisions)
    row = None if first_opened else Alert.objects.filter(patient=patient, number=alert.number).first()
    is_new = row is None
    if row is None:
        row = Alert(patient=patient, number=alert.number, kind=alert.kind, raised_at=now, revision=0)
        row.based_on, row.raised_message = to_datetime(alert.based_on_min), alert.raised_message
        row.raised_mg_dl = alert.said.mg_dl if alert.said else None
    row.revision, row.updated_at = row.revision + 1, now
    row.message, row.urgent, row.minutes_to_low = alert.message, alert.urgent, alert.minutes_to_low
    row.mg_dl = alert.said.mg_dl if alert.said else None
    row.worst_mg_dl = alert.worst.mg_dl if alert.worst else None
    if alert.answered_min is not None:
        row.acknowledged_at = to_datetime(alert.answered_min)
    for decision in decisions:
        if isinstance(decision, Opened):
            row.resolved_at = row.ended_by = None
        elif isinstance(decision, Ended):
            row.resolved_at, row.ended_by = now, decision.reason
            row.possible_compression = decision.possible_compression
    return _Change(taken, decisions, row, is_new)


def _follow_up(row: Alert, decision: Decision, now: datetime) -> None:
    if isinstance(decision, Ended):
        deliveries_drop(alert_id=row.pk, reason="The alert had ended.")
        alarms_clear(alert_id=row.pk)
    elif isinstance(decision, Answered):
        user_id = UUID(decision.recipient_id)
        Alarm.objects.update_or_create(alert=row, user_id=user_id, defaults={"answered_at": now})
        deliveries_drop(alert_id=row.pk, user_id=user_id, reason="The recipient had acknowledged the alert.")
        alarms_clear(alert_id=row.pk, user_id=user_id)
    elif isinstance(decision, Sounded):
        alarms = [Alarm(alert=row, user_id=user_id) for user_id in decision.recipient_ids]
        Alarm.objects.bulk_create(alarms, ignore_conflicts=True)
        row.alarms.filter(user_id__in=decision.recipient_ids).update(count=F("count") + 1)


def _announce(changes: list[_Change], now: datetime) -> None:
    """Every recipient's sockets show each change. Those for whom it sounds also get a push."""
    news, messages = [], []
    is_a_crowd = sum(each.sounds_for_plain_silence for each in changes) >= CROWD_FROM
    for change in changes:
        patient, row = change.taken.patient, change.row
        answers = sorted((each for each in change.alarms if each.answered_at), key=attrgetter("answered_at"))
        seen = {UUID(each.id): _as_seen(change, each.id, answers, now) for each in change.taken.recipients}
        news += [News(patient.pk, [("alert", data)], user_id) for user_id, data in seen.items()]
        for sounded in change.soundings[:1]:
            # Someone who is woken in spite of an answer needs to know of it.
            body = " ".join([sounded.alert.detail, *(f"{each.in_words(patient.zone)}." for each in answers[-1:])])
            pushed = {user_id: data for user_id, data in seen.items() if str(user_id) in sounded.recipient_ids}
            expires_at = to_datetime(sounded.worth_sending_until_min)
            message = Message(row.pk, patient, sounded.alert.headline, body, row.urgent, expires_at, pushed)
            is_in_a_crowd = is_a_crowd and change.sounds_for_plain_silence
            messages.append(replace(message, is_first=change.is_new, is_in_a_crowd=is_in_a_crowd))
    deliveries_of_messages_create(messages=messages, now=now)
    publish_all_on_commit(audience=Action.RECEIVE_ALERTS, news=news)


def _as_seen(change: _Change, user_id: str, answers: list[Alarm], now: datetime) -> dict[str, Any]:
    """With the fields that `as_seen_by` would read back."""
    row: Any = change.row
    own = (each for each in change.taken.step.state.snoozes if (each.recipient_id, each.kind) == (user_id, row.kind))
    row.snoozed_until = next((until for each in own if (until := to_datetime(each.until_min)) > now), None)
    row.alarm_count = next((each.count for each in change.alarms if str(each.user_id) == user_id), 0)
    row.answers = answers
    return ALERT.to_representation(row)
