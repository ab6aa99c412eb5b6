"""For whom an open alert sounds now: first alarms, reminders, snoozes and escalation."""

from datetime import datetime, timedelta
from uuid import UUID

from lifelog.accounts.access import Action, permitted, user_ids_of
from lifelog.accounts.models import AlertMode
from lifelog.alerts.models import Alarm, Alert
from lifelog.alerts.review import Review
from lifelog.alerts.rules import alarm_rule
from predictors.alert_policy import FRESH_MIN, HIGHS, LOW, NO_DATA, PREDICTED_LOW


def alarms_sound(review: Review, alert: Alert) -> list[UUID]:
    """Count an alarm for each recipient who is due one, and return them."""
    if not _is_audible(review, alert):
        return []
    snoozed_until = dict(review.snoozes(alert.kind).values_list("user_id", "until"))
    alarms = {alarm.user_id: alarm for alarm in alert.alarms.all()}
    repeat = timedelta(minutes=alarm_rule(alert, review.settings).repeat_min)

    due = []
    for user_id in _recipients(review, alert, snoozed_until):
        alarm = alarms.get(user_id) or Alarm(alert=alert, user_id=user_id)
        until = snoozed_until.get(user_id)
        if until and (alarm.sounded_at is None or until > alarm.sounded_at):
            next_at = until
        else:
            next_at = alarm.sounded_at + repeat if alarm.sounded_at else review.now
        if review.is_due(next_at):
            alarm.count, alarm.sounded_at = alarm.count + 1, review.now
            alarm.save()
            due.append(user_id)
    if due:
        review.describe(alert)
    return due


def _is_audible(review: Review, alert: Alert) -> bool:
    memory, settings, now = review.memory, review.settings, review.now
    if alert.kind != NO_DATA and memory.better_since:
        return False  # readings are back in range, and the alert only waits to be sure of it
    if alert.urgent:
        return True
    if alert.kind == PREDICTED_LOW and not (review.warning and review.warning.strength >= 1):
        return False  # only a forecast made just now is worth an alarm
    if alert.kind in HIGHS and now - (memory.seen_at or alert.based_on) >= timedelta(minutes=FRESH_MIN):
        return False
    wait = timedelta(minutes=settings.night_low_wait_min if alert.kind == LOW and settings.is_night(now) else 0)
    if wait and not review.is_due(alert.raised_at + wait):
        return False
    return not settings.is_quiet(alert.kind, now)


def _recipients(review: Review, alert: Alert, snoozed_until: dict[UUID, datetime]) -> list[UUID]:
    members = list(permitted(Action.RECEIVE_ALERTS).filter(patient=review.patient))
    first = [member.user_id for member in members if member.alerts == AlertMode.AT_ONCE]
    if first and not _is_escalated(review, alert, snoozed_until):
        return first
    return [member.user_id for member in members]


def _is_escalated(review: Review, alert: Alert, snoozed_until: dict[UUID, datetime]) -> bool:
    delay_min = alarm_rule(alert, review.settings).escalate_min
    if delay_min is None:
        return False
    snoozing = {user_id for user_id, until in snoozed_until.items() if not review.is_due(until)}
    if snoozing and snoozing.intersection(user_ids_of(review.patient.pk, Action.LOG)):
        escalate_at = None  # the patient or a caregiver has it in hand; the delay starts afresh when their snooze ends
    else:
        from_now = review.now + timedelta(minutes=delay_min)
        escalate_at = min(alert.escalate_at or from_now, from_now)
    if escalate_at != alert.escalate_at:
        alert.escalate_at = escalate_at
        alert.save(update_fields=["escalate_at"])
    return escalate_at is not None and review.is_due(escalate_at)
