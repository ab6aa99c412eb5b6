"""The no_data alert: a sensor that was streaming has gone silent."""

from datetime import timedelta

import numpy as np

from lifelog.alerts.models import Alert, Ending
from lifelog.alerts.review import Review
from lifelog.diary.models import IMPORT_SOURCE, Reading, ReadingKind
from lifelog.diary.selectors import newest_reading, sensor_between
from predictors.alert_policy import FRESH_MIN, HIGHS, NO_DATA
from predictors.alert_text import trend_mg_dl_per_min
from predictors.timeline import to_minutes

STREAMING_WITHIN = timedelta(hours=1)  # a second reading this close shows that a sensor is being worn
USUAL_STEP_MIN, LONGEST_STEP_MIN = 5.0, 15.0
SOONER_MIN = 15.0  # after a reading that was low or falling
FALLING_MG_DL_PER_MIN = -1.0
LATE_BY_MIN = 3.0
URGENT_ONCE_ANSWERED_FOR = timedelta(hours=1)
GIVE_UP_AFTER = timedelta(hours=12)  # by then the sensor has been taken off


def silence_end(review: Review, last: Reading | None) -> None:
    """Only the sensor's return ends it. A fingerstick protects nobody for the rest of the night."""
    alert = review.no_data_alert
    if alert and last is None:
        review.end(alert, Ending.CORRECTION)
    elif alert and last and last.time > alert.based_on and _is_live(review, last):
        review.end(alert, Ending.RECOVERY)


def silence_postpone(review: Review, last: Reading | None) -> None:
    """Set the deadline for the sensor's next reading. History that is uploaded late sets none."""
    memory = review.memory
    if last is None:
        memory.silent_at = None
    if last is None or review.no_data_alert or not _is_live(review, last):
        return
    if last.time != memory.sensor_at or memory.sensor_heard_at is None:
        memory.sensor_at, memory.sensor_heard_at = last.time, review.now
    sensor = sensor_between(review.patient, start=last.time - STREAMING_WITHIN, end=last.time)
    steps = np.diff(sensor.time_min)
    was_streaming = memory.silent_at or any(alert.kind == NO_DATA for alert in review.changed.values())
    if not (len(steps) or was_streaming or review.glucose_alert):
        return
    step_min = min(float(np.median(steps)), LONGEST_STEP_MIN) if len(steps) else USUAL_STEP_MIN
    is_worrying = _is_low(review) or (trend_mg_dl_per_min(sensor, to_minutes(last.time)) or 0) <= FALLING_MG_DL_PER_MIN
    allowed_min = SOONER_MIN if is_worrying else max(review.settings.no_data_min, 2 * step_min + LATE_BY_MIN)
    # Some uploaders always run behind, so the next reading also gets time to arrive after this one did.
    memory.silent_at = max(
        last.time + timedelta(minutes=allowed_min), memory.sensor_heard_at + timedelta(minutes=step_min + LATE_BY_MIN)
    )


def silence_notice(review: Review) -> None:
    memory = review.memory
    if (alert := review.no_data_alert) and review.is_due(alert.raised_at + GIVE_UP_AFTER):
        review.end(alert, Ending.SILENCE)
    elif alert and alert.urgent and _is_known_to_be_safe(review, alert):
        alert.urgent = False
        review.save(alert)
    if not (memory.silent_at and memory.sensor_at and review.is_due(memory.silent_at)):
        return
    last = newest_reading(review.patient, ReadingKind.CGM)
    if last and last.time > memory.sensor_at and _is_live(review, last):
        review.deadlines.append(review.now + timedelta(minutes=1))  # it has come, and waits to be assessed
        return
    memory.silent_at, urgent = None, _is_low(review)
    # A later fingerstick's alert does not rest on the sensor, so it stays.
    if (replaced := review.glucose_alert) and memory.seen_at == memory.sensor_at:
        review.suspend(replaced, Ending.ANOTHER_ALERT)
    review.start(
        Alert(patient=review.patient, kind=NO_DATA, urgent=urgent, raised_at=review.now, based_on=memory.sensor_at)
    )


def _is_known_to_be_safe(review: Review, alert: Alert) -> bool:
    """Sensors often read low as they fail. That must not mean an alarm every half hour all night."""
    if review.memory.seen_at and review.memory.seen_at > alert.based_on and not _is_low(review):
        return True  # by a fingerstick
    is_answered = alert.acknowledged_at is not None and alert.escalate_at is None
    return is_answered and review.now - alert.raised_at >= URGENT_ONCE_ANSWERED_FOR


def _is_live(review: Review, reading: Reading) -> bool:
    return review.now - reading.time < timedelta(minutes=FRESH_MIN) and not reading.source.startswith(IMPORT_SOURCE)


def _is_low(review: Review) -> bool:
    """At the last reading glucose was low, or expected to be."""
    alert = review.glucose_alert or review.memory.suspended
    return alert is not None and alert.kind not in HIGHS and review.memory.better_since is None
