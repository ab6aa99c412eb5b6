import uuid

from django.db import models

from lifelog.accounts.models import Patient


class AlertKind(models.TextChoices):
    PREDICTED_LOW = "predicted_low"
    LOW = "low"
    URGENT_LOW = "urgent_low"
    HIGH = "high"
    URGENT_HIGH = "urgent_high"
    NO_DATA = "no_data"


class Alert(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+", db_index=False)
    kind = models.CharField(max_length=16, choices=AlertKind)
    raised_at = models.DateTimeField()
    updated_at = models.DateTimeField()
    resolved_at = models.DateTimeField(null=True)
    revision = models.PositiveIntegerField(default=1)
    message = models.CharField(max_length=300)
    mg_dl = models.FloatField(null=True)  # the value in the message
    minutes_to_low = models.PositiveSmallIntegerField(null=True)
    based_on = models.DateTimeField()  # the time of the reading that raised it

    class Meta:
        indexes = [models.Index(fields=["patient", "raised_at"], name="alert_time")]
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
    """The alert policy's state between one reading and the next."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="+")
    seen_at = models.DateTimeField(null=True)
    better_since = models.DateTimeField(null=True)
    warned_at = models.DateTimeField(null=True)
