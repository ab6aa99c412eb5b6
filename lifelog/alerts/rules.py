"""The timing of each kind of alert, in minutes."""

from dataclasses import dataclass

from lifelog.alerts.models import Alert, AlertSettings
from predictors.alert_policy import FRESH_MIN, HIGH, LOW, NO_DATA, PREDICTED_LOW, URGENT_HIGH

URGENT_REPEAT_MIN = 5


@dataclass(frozen=True)
class SnoozeRule:
    usual_min: int
    longest_min: int


@dataclass(frozen=True)
class AlarmRule:
    repeat_min: int
    escalate_min: int | None
    worth_sending_min: float  # a push's time to live


URGENT_SNOOZE = SnoozeRule(15, 30)
SNOOZES = {
    LOW: SnoozeRule(30, 60),
    PREDICTED_LOW: SnoozeRule(30, 60),
    URGENT_HIGH: SnoozeRule(60, 180),
    HIGH: SnoozeRule(120, 480),
    NO_DATA: SnoozeRule(30, 720),
}


def snooze_rule(alert: Alert) -> SnoozeRule:
    return URGENT_SNOOZE if alert.urgent else SNOOZES.get(alert.kind, URGENT_SNOOZE)


def alarm_rule(alert: Alert, settings: AlertSettings) -> AlarmRule:
    if alert.urgent:
        return AlarmRule(URGENT_REPEAT_MIN, settings.escalate_urgent_low_min, 30)
    return {
        LOW: AlarmRule(settings.repeat_low_min, settings.escalate_low_min, 30),
        PREDICTED_LOW: AlarmRule(20, None, min(alert.minutes_to_low or FRESH_MIN, FRESH_MIN)),
        URGENT_HIGH: AlarmRule(30, 60, 60),
        HIGH: AlarmRule(120, None, 60),
        NO_DATA: AlarmRule(60, 60, 60),
    }[alert.kind]
