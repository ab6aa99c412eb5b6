from django.db import models

from lifelog.accounts.models import Patient


class Erasure(models.Model):
    """A patient whom nobody can reach any more, and whose rows are still being deleted."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="+")
    touched_at = models.DateTimeField()
