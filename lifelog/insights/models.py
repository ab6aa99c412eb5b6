import uuid

from django.db import models
from django.utils import timezone

from lifelog.accounts.models import Patient, User


class Comment(models.Model):
    """A word between a patient and their dietitians."""

    public_id = models.UUIDField(default=uuid.uuid4)  # unique within a patient, so that an export can bring it back
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+", db_index=False)
    author = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    imported_author = models.CharField(max_length=300, blank=True)  # what an imported file claims
    day = models.DateField(null=True)  # the day of the diary that it is about
    text = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["patient", "public_id"], name="comment_public_id")]

    @property
    def author_name(self) -> str:
        if self.author:
            return self.author.shown_name
        return f"{self.imported_author} (imported)" if self.imported_author else "A deleted account"


class Standing(models.Model):
    """A patient's last two fortnights, kept so that a triage list need not read anyone's readings."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="standing")
    revision = models.BigIntegerField()  # the diary's, when this was worked out
    as_of = models.DateTimeField()
    recent = models.JSONField()  # Metrics
    before = models.JSONField()
    last_reading_at = models.DateTimeField(null=True)
    last_log_at = models.DateTimeField(null=True)
