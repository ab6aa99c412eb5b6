"""The alert policy, applied to stored alerts. Callers hold the patient's diary lock."""

import math
from datetime import datetime, timedelta

from lifelog.accounts.access import Action
from lifelog.accounts.models import Patient
from lifelog.alerts.models import Alert, AlertKind, PolicyMemory
from lifelog.alerts.serializers import AlertSerializer
from lifelog.diary.models import Reading
from lifelog.diary.selectors import sensor_between
from lifelog.stream.publishing import publish_on_commit
from predictors.alert_policy import FRESH_MIN, AlertState, Observation, Thresholds, next_state
from predictors.alert_text import TREND_SPAN_MIN, alert_message, trend_mg_dl_per_min
from predictors.low_warning import LowWarning
from predictors.timeline import to_datetime, to_minutes

# Smaller changes than these leave an open alert's words alone.
REWORD_AFTER_MG_DL = 15.0
REWORD_AFTER_MIN = 10


def alerts_apply(*, patient: Patient, reading: Reading | None, warning: LowWarning | None, now: datetime) -> None:
    """Bring the patient's alerts into line with their newest reading."""
    alert = Alert.objects.filter(patient=patient, resolved_at=None).first()
    if alert and (reading is None or reading.time < alert.based_on):  # its reading was deleted
        _resolve(alert, now)
        alert = None
    if reading is None or now - reading.time >= timedelta(minutes=FRESH_MIN):
        return

    seen = Observation(to_minutes(reading.time), reading.mg_dl, warning)
    state, is_new = next_state(_recall(patient, alert), seen, Thresholds())
    _remember(patient, state)
    if alert and (is_new or state.kind is None):
        _resolve(alert, now)
    elif alert and _is_outdated(alert, seen):
        alert.revision += 1
        _describe(alert, patient, reading, warning, now)
    if is_new and state.kind:
        _describe(
            Alert(patient=patient, kind=state.kind, raised_at=now, based_on=reading.time),
            patient,
            reading,
            warning,
            now,
        )


def _recall(patient: Patient, alert: Alert | None) -> AlertState:
    memory = PolicyMemory.objects.filter(patient=patient).first() or PolicyMemory()
    return AlertState(
        kind=alert.kind if alert else None,
        seen_min=to_minutes(memory.seen_at) if memory.seen_at else -math.inf,
        better_since_min=to_minutes(memory.better_since) if memory.better_since else None,
        warned_min=to_minutes(memory.warned_at) if memory.warned_at else -math.inf,
    )


def _remember(patient: Patient, state: AlertState) -> None:
    times = {"seen_at": state.seen_min, "better_since": state.better_since_min, "warned_at": state.warned_min}
    known = {name: to_datetime(time) for name, time in times.items() if time is not None and math.isfinite(time)}
    PolicyMemory(patient=patient, **known).save()


def _is_outdated(alert: Alert, seen: Observation) -> bool:
    if alert.minutes_to_low is None:
        return alert.mg_dl is not None and abs(seen.mg_dl - alert.mg_dl) >= REWORD_AFTER_MG_DL
    warning = seen.warning
    return bool(warning and warning.strength >= 1 and alert.minutes_to_low - warning.minutes_to_low >= REWORD_AFTER_MIN)


def _describe(alert: Alert, patient: Patient, reading: Reading, warning: LowWarning | None, now: datetime) -> None:
    sensor = sensor_between(patient, start=reading.time - timedelta(minutes=TREND_SPAN_MIN), end=reading.time)
    alert.mg_dl = reading.mg_dl
    alert.minutes_to_low = warning.minutes_to_low if warning and alert.kind == AlertKind.PREDICTED_LOW else None
    alert.message = alert_message(
        alert.kind,
        mg_dl=reading.mg_dl,
        unit=patient.display_unit,
        trend=trend_mg_dl_per_min(sensor, to_minutes(reading.time)),
        minutes_to_low=alert.minutes_to_low,
        flag=reading.flag,
    )
    _save_and_publish(alert, now)


def _resolve(alert: Alert, now: datetime) -> None:
    alert.resolved_at = now
    alert.revision += 1
    _save_and_publish(alert, now)


def _save_and_publish(alert: Alert, now: datetime) -> None:
    alert.updated_at = now
    alert.save()
    data = AlertSerializer(alert).data
    publish_on_commit(patient_id=alert.patient_id, audience=Action.RECEIVE_ALERTS, kind="alert", data=data)
