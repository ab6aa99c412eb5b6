from django.db import models

from lifelog.accounts.models import Patient


class Forecast(models.Model):
    """One for each reading that was the newest. A later meal or dose rewrites it."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+", db_index=False)
    based_on = models.DateTimeField()
    made_at = models.DateTimeField()
    content = models.JSONField()  # `points`, `low_risk` and the rest, as the API shows them

    class Meta:
        constraints = [models.UniqueConstraint(fields=["patient", "based_on"], name="one_forecast_per_reading")]
