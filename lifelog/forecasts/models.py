from django.db import models

from lifelog.accounts.models import Patient


class Forecast(models.Model):
    """One for each reading that was the newest. A later meal or dose rewrites it. In a few hours it is packed."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+", db_index=False)
    based_on = models.DateTimeField()
    made_at = models.DateTimeField()
    content = models.JSONField()  # `points`, `low_risk` and the rest, as the API shows them

    class Meta:
        constraints = [models.UniqueConstraint(fields=["patient", "based_on"], name="one_forecast_per_reading")]


class PastForecasts(models.Model):
    """Several hours of forecasts, with only what their track record needs."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+", db_index=False)
    first_based_on = models.DateTimeField()
    last_based_on = models.DateTimeField()
    content = models.BinaryField()  # rows of `track_records.PACKED`

    class Meta:
        indexes = [models.Index(fields=["patient", "last_based_on"], name="past_forecasts_time")]


class PersonalModel(models.Model):
    """The adaptation chosen for one period. It is in the database, since workers may share no disk."""

    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+", db_index=False)
    basis = models.CharField(max_length=16)
    period = models.IntegerField()
    network_id = models.CharField(max_length=16)
    adaptation = models.BinaryField(null=True)  # safetensors; null where the population's model was best
    chosen_at = models.DateTimeField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["patient", "basis", "period"], name="one_personal_model_a_period")
        ]
