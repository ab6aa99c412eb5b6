import uuid

from django.db import models

from lifelog.accounts.models import Patient


class SuggestionKind(models.TextChoices):
    EXERCISE = "exercise"
    MEAL = "meal"


class Detector(models.TextChoices):
    ACTIVITY = "activity"
    EATING = "eating"
    GLUCOSE_RISE = "glucose_rise"


class SuggestionState(models.TextChoices):
    OPEN = "open"
    CONFIRMED = "confirmed"
    DISMISSED = "dismissed"
    WITHDRAWN = "withdrawn"  # the diary came to hold it some other way


class Suggestion(models.Model):
    """Not part of the diary. Confirming one makes a record with the same id."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+", db_index=False)
    kind = models.CharField(max_length=16, choices=SuggestionKind)
    detector = models.CharField(max_length=16, choices=Detector)
    start = models.DateTimeField()
    end = models.DateTimeField()
    confidence = models.FloatField()
    carbs_g = models.FloatField(null=True)
    state = models.CharField(max_length=16, choices=SuggestionState, default=SuggestionState.OPEN)
    revision = models.PositiveIntegerField(default=1)
    created_at = models.DateTimeField()
    was_pushed = models.BooleanField(default=False)

    class Meta:
        indexes = [models.Index(fields=["patient", "end"], name="suggestion_end")]

    @property
    def duration_min(self) -> int:
        return round((self.end - self.start).total_seconds() / 60)


class Scan(models.Model):
    """How far the detectors have read a diary. Uploads never touch it."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="scan")
    revision = models.BigIntegerField()
    scanned_at = models.DateTimeField()


class WristPiece(models.Model):
    """The samples that one batch brought for one minute of the clock. They go once that minute is whole and read."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+", db_index=False)
    minute = models.DateTimeField()
    first_sample = models.PositiveSmallIntegerField()
    samples = models.BinaryField()  # little-endian float16, six to a sample, at the network's rate
    received_at = models.DateTimeField()
    is_read = models.BooleanField(default=False)

    class Meta:
        indexes = [models.Index(fields=["patient", "minute"], name="wrist_piece_minute")]


class WristMinute(models.Model):
    """What is kept of a minute of motion: enough to join episodes and to fine-tune, and not the motion itself."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+", db_index=False)
    minute = models.DateTimeField()
    sample_count = models.PositiveSmallIntegerField()
    network_id = models.CharField(max_length=16)
    embedding = models.BinaryField()  # little-endian float32
    probability = models.FloatField()
    was_eating = models.BooleanField(null=True)  # by the user's answer

    class Meta:
        constraints = [models.UniqueConstraint(fields=["patient", "minute"], name="one_wrist_minute")]


class PersonalHead(models.Model):
    """The eating network's last layer, fine-tuned on a patient's answers. A new answer deletes it, to be made again."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="+")
    network_id = models.CharField(max_length=16)
    weights = models.JSONField()
