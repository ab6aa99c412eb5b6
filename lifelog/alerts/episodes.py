"""Glucose alerts: the alert policy, applied to stored rows."""

import math
from datetime import timedelta

from lifelog.alerts.models import Alarm, Alert, Ending, Snooze
from lifelog.alerts.review import Review
from lifelog.diary.models import Reading
from lifelog.diary.selectors import sensor_between
from predictors import alert_policy as policy
from predictors.alert_policy import AlertState, Observation, next_state
from predictors.compression import BEFORE_MIN, looks_like_compression
from predictors.timeline import to_datetime, to_minutes

# Smaller changes than these leave an open alert's words alone.
REWORD_AFTER_MG_DL = 15.0
REWORD_AFTER_MIN = 10
FURTHER_FALL_MG_DL = 10.0  # ends the snooze of an urgent low


def episode_follow(review: Review, reading: Reading | None) -> None:
    """Bring the glucose alert into line with the patient's newest reading."""
    memory = review.memory
    alert = review.glucose_alert or memory.suspended
    if alert and (reading is None or reading.time < alert.based_on):  # its reading was deleted
        _close(review, alert, Ending.CORRECTION)
        alert = None
    if reading is None or review.now - reading.time >= timedelta(minutes=policy.FRESH_MIN):
        return

    seen = Observation(to_minutes(reading.time), reading.mg_dl, review.warning)
    state, is_new = next_state(_recall(review, alert), seen, review.settings.thresholds_at(review.now))
    is_another_reading, mg_dl_before = reading.time != memory.seen_at, memory.seen_mg_dl
    _remember(review, state, reading)

    if alert and (is_new or state.kind is None):
        is_renewal = alert.kind == state.kind == policy.PREDICTED_LOW
        _close(review, alert, Ending.ANOTHER_ALERT if is_new else Ending.RECOVERY, keep_snoozes=is_renewal)
    if is_new and state.kind:
        _raise(review, state.kind, reading, after=alert)
    elif alert and state.kind and not alert.resolved_at:
        _update(review, alert, seen, mg_dl_before)
    elif alert and state.kind and is_another_reading and memory.better_since is None:
        _reopen(review, alert)


def episode_expire(review: Review) -> None:
    """Without readings, a prediction soon goes stale, and in time so does any other alert."""
    if alert := review.glucose_alert:
        lasts_min = policy.FRESH_MIN if alert.kind == policy.PREDICTED_LOW else policy.EPISODE_GAP_MIN
        if review.is_due((review.memory.seen_at or alert.based_on) + timedelta(minutes=lasts_min)):
            review.suspend(alert, Ending.SILENCE)


def _recall(review: Review, alert: Alert | None) -> AlertState:
    memory = review.memory
    return AlertState(
        kind=alert.kind if alert else None,
        seen_min=to_minutes(memory.seen_at) if memory.seen_at else -math.inf,
        better_since_min=to_minutes(memory.better_since) if memory.better_since else None,
        warned_min=to_minutes(memory.warned_at) if memory.warned_at else -math.inf,
    )


def _remember(review: Review, state: AlertState, reading: Reading) -> None:
    memory = review.memory
    memory.seen_at, memory.seen_mg_dl = reading.time, reading.mg_dl
    memory.better_since = None if state.better_since_min is None else to_datetime(state.better_since_min)
    memory.warned_at = to_datetime(state.warned_min) if math.isfinite(state.warned_min) else None


def _raise(review: Review, kind: str, reading: Reading, *, after: Alert | None) -> None:
    urgent = kind == policy.URGENT_LOW
    alert = Alert(patient=review.patient, kind=kind, urgent=urgent, raised_at=review.now, based_on=reading.time)
    review.start(alert)
    if after and after.pk in review.changed and (after.kind, kind) == (policy.URGENT_HIGH, policy.HIGH):
        # Getting better is no reason to wake anyone: the high takes over the reminders and the snoozes.
        Alarm.objects.bulk_create(
            Alarm(alert=alert, user_id=alarm.user_id, sounded_at=alarm.sounded_at) for alarm in after.alarms.all()
        )
        for snooze in review.snoozes(after.kind):
            Snooze.objects.update_or_create(
                patient=review.patient, user_id=snooze.user_id, kind=kind, defaults={"until": snooze.until}
            )


def _reopen(review: Review, alert: Alert) -> None:
    review.memory.suspended = None
    if alert.kind not in policy.HIGHS:
        alert.alarms.update(sounded_at=None)
    review.start(alert)


def _update(review: Review, alert: Alert, seen: Observation, mg_dl_before: float | None) -> None:
    if alert.kind == policy.PREDICTED_LOW:
        warning = seen.warning
        if (
            warning
            and warning.strength >= 1
            and (alert.minutes_to_low or 0) - warning.minutes_to_low >= REWORD_AFTER_MIN
        ):
            alert.alarms.update(sounded_at=None)
            review.describe(alert)
        return
    crossed = False
    if alert.kind == policy.URGENT_LOW:
        is_under = seen.mg_dl < review.urgent_low_mg_dl
        crossed = mg_dl_before is not None and is_under != (mg_dl_before < review.urgent_low_mg_dl)
        if is_under:
            _end_outrun_snoozes(review, alert, seen, is_relapse=crossed)
    if crossed or (alert.mg_dl is not None and abs(seen.mg_dl - alert.mg_dl) >= REWORD_AFTER_MG_DL):
        review.describe(alert)


def _end_outrun_snoozes(review: Review, alert: Alert, seen: Observation, *, is_relapse: bool) -> None:
    """A snooze answers the urgent low as it was, not one that has come back or gone deeper."""
    snoozes = review.snoozes(alert.kind).filter(until__gt=review.now)
    outrun = snoozes if is_relapse else snoozes.filter(mg_dl__gte=seen.mg_dl + FURTHER_FALL_MG_DL)
    alert.alarms.filter(user_id__in=outrun.values("user_id")).update(sounded_at=None)
    outrun.delete()


def _close(review: Review, alert: Alert, ended_by: Ending, *, keep_snoozes: bool = False) -> None:
    review.memory.suspended = None
    if alert.resolved_at:
        return
    if ended_by == Ending.RECOVERY and alert.kind in policy.LOWS and review.settings.is_night(alert.based_on):
        sensor = sensor_between(review.patient, start=alert.based_on - timedelta(minutes=BEFORE_MIN), end=review.now)
        low_mg_dl = review.settings.thresholds(night=True).low_mg_dl
        alert.possible_compression = looks_like_compression(sensor, low_mg_dl)
    review.end(alert, ended_by, keep_snoozes=keep_snoozes)
