import uuid
from datetime import datetime, time, tzinfo

from django.db import models

from lifelog.accounts.models import Patient, User
from predictors.alerts.settings import Recipient, Settings, Thresholds
from predictors.low_warning import DEFAULT_SENSITIVITY


class AlertKind(models.TextChoices):
    PREDICTED_LOW = "predicted_low"
    LOW = "low"
    URGENT_LOW = "urgent_low"
    HIGH = "high"
    URGENT_HIGH = "urgent_high"
    NO_DATA = "no_data"


class Ending(models.TextChoices):
    RECOVERY = "recovery"
    ANOTHER_ALERT = "another_alert"
    SILENCE = "silence"  # readings stopped, so nobody knows
    CORRECTION = "correction"  # its reading was edited or deleted


class Alert(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+", db_index=False)
    number = models.PositiveIntegerField(null=True)  # by which the engine knows it; null if it was imported
    kind = models.CharField(max_length=16, choices=AlertKind)
    raised_at = models.DateTimeField()
    updated_at = models.DateTimeField()
    resolved_at = models.DateTimeField(null=True)
    revision = models.PositiveIntegerField(default=1)
    message = models.TextField()
    mg_dl = models.FloatField(null=True)  # the value in the message
    raised_message = models.TextField(blank=True, default="")  # empty in alerts from release 0.1.0
    raised_mg_dl = models.FloatField(null=True)
    worst_mg_dl = models.FloatField(null=True)
    minutes_to_low = models.PositiveSmallIntegerField(null=True)
    based_on = models.DateTimeField()  # the time of the reading that raised it
    urgent = models.BooleanField(default=False)  # an urgent low, or silence after a low
    acknowledged_at = models.DateTimeField(null=True)
    ended_by = models.CharField(max_length=16, choices=Ending, null=True)  # noqa: DJ001 (null as in the API)
    possible_compression = models.BooleanField(default=False)

    class Meta:
        indexes = [
            models.Index(fields=["patient", "raised_at"], name="alert_time"),
            models.Index(fields=["patient", "number"], name="alert_number"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["patient", "kind"],
                condition=models.Q(resolved_at__isnull=True),
                name="one_open_alert_of_a_kind",
            )
        ]

    @property
    def state(self) -> str:
        return "resolved" if self.resolved_at else "open"


class PolicyMemory(models.Model):
    """The alert engine's state between steps. Its row is the lock on a patient's alerts."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="+")
    state = models.TextField(blank=True, default="")  # JSON
    revision = models.BigIntegerField(default=0)  # the engine has seen the diary up to this one
    review_at = models.DateTimeField(null=True)  # the earliest of all this patient's deadlines

    class Meta:
        indexes = [models.Index(fields=["review_at"], condition=models.Q(review_at__isnull=False), name="review_due")]


class Alarm(models.Model):
    """How often an alert has sounded for one recipient, and when they last answered it."""

    alert = models.ForeignKey(Alert, models.CASCADE, related_name="alarms", db_index=False)
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    count = models.PositiveIntegerField(default=0)
    answered_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["alert", "user"], name="one_alarm_per_recipient")]

    @property
    def name(self) -> str:
        return self.user.shown_name

    def in_words(self, zone: tzinfo, *, to: User | None = None) -> str:
        """Of one that has been answered."""
        assert self.answered_at
        who = "You" if to and to.pk == self.user_id else self.name
        return f"{who} answered at {self.answered_at.astimezone(zone):%H:%M}"


class Snooze(models.Model):
    """A copy of the engine's, so that a query can show it."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+", db_index=False)
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    kind = models.CharField(max_length=16, choices=AlertKind)
    until = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["patient", "user", "kind"], name="one_snooze_of_a_kind")]


def _usual_quiet_kinds() -> list[str]:
    return [AlertKind.HIGH.value]


class AlertSettings(models.Model):
    """A patient with no row has the defaults. A night value that is null is the day's."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="+")
    urgent_low_mg_dl = models.FloatField(default=Thresholds.urgent_low_mg_dl)
    low_mg_dl = models.FloatField(default=Thresholds.low_mg_dl)
    high_mg_dl = models.FloatField(default=Thresholds.high_mg_dl)
    urgent_high_mg_dl = models.FloatField(default=Thresholds.urgent_high_mg_dl)
    sensitivity = models.CharField(max_length=16, default=DEFAULT_SENSITIVITY)

    night_start = models.TimeField(default=time(22))
    night_end = models.TimeField(default=time(7))
    night_urgent_low_mg_dl = models.FloatField(null=True)
    night_low_mg_dl = models.FloatField(null=True)
    night_high_mg_dl = models.FloatField(null=True)
    night_urgent_high_mg_dl = models.FloatField(null=True)
    night_sensitivity = models.CharField(max_length=16, null=True)  # noqa: DJ001 (null as the other night values)
    night_low_wait_min = models.PositiveSmallIntegerField(default=0)

    quiet_start = models.TimeField(null=True)
    quiet_end = models.TimeField(null=True)
    quiet_kinds = models.JSONField(default=_usual_quiet_kinds)

    repeat_low_min = models.PositiveSmallIntegerField(default=10)
    escalate_low_min = models.PositiveSmallIntegerField(default=15)
    escalate_urgent_low_min = models.PositiveSmallIntegerField(default=10)
    escalate_despite_snooze_min = models.PositiveSmallIntegerField(default=30)
    no_data_min = models.PositiveSmallIntegerField(default=30)

    def in_force(self, moment: datetime, recipients: tuple[Recipient, ...]) -> Settings:
        night = self.is_night(moment)
        return Settings(
            thresholds=self.thresholds(night=night),
            unit=self.patient.display_unit,
            is_night=night,
            quiet_kinds=tuple(self.quiet_kinds) if self.is_quiet(moment) else (),
            recipients=recipients,
            night_low_wait_min=self.night_low_wait_min,
            repeat_low_min=self.repeat_low_min,
            escalate_low_min=self.escalate_low_min,
            escalate_urgent_low_min=self.escalate_urgent_low_min,
            escalate_despite_snooze_min=self.escalate_despite_snooze_min,
            no_data_min=self.no_data_min,
        )

    def thresholds(self, *, night: bool) -> Thresholds:
        by_day = {name: getattr(self, name) for name in vars(Thresholds())}
        return Thresholds(**{name: (night and getattr(self, f"night_{name}")) or day for name, day in by_day.items()})

    def thresholds_at(self, moment: datetime) -> Thresholds:
        return self.thresholds(night=self.is_night(moment))

    def sensitivity_at(self, moment: datetime) -> str:
        return self.night_sensitivity if self.night_sensitivity and self.is_night(moment) else self.sensitivity

    def is_night(self, moment: datetime) -> bool:
        return self._is_between(moment, self.night_start, self.night_end)

    def is_quiet(self, moment: datetime) -> bool:
        if self.quiet_start is None or self.quiet_end is None:
            return False
        return self._is_between(moment, self.quiet_start, self.quiet_end)

    def _is_between(self, moment: datetime, start: time, end: time) -> bool:
        clock = moment.astimezone(self.patient.zone).time()
        return start <= clock < end if start <= end else not end <= clock < start
