import uuid

from django.db import models

from lifelog.accounts.models import Patient, User


class SimulationStatus(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


class SimulationKind(models.TextChoices):
    PLAN = "plan"
    REPLAY = "replay"
    COMPARISON = "comparison"


UNFINISHED = (SimulationStatus.QUEUED, SimulationStatus.RUNNING)


class Simulation(models.Model):
    """A what-if. The row is the job: a message only says that it is there."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="+")
    asked_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    created_at = models.DateTimeField(db_index=True)  # its minute 0
    plan = models.JSONField()  # as validated, with times in minutes since 1970
    status = models.CharField(max_length=16, choices=SimulationStatus, default=SimulationStatus.QUEUED)
    touched_at = models.DateTimeField()  # when it was last queued or taken up
    attempts = models.PositiveSmallIntegerField(default=0)
    result = models.JSONField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["touched_at"], condition=models.Q(status__in=UNFINISHED), name="simulation_unfinished")
        ]

    @property
    def kind(self) -> str:
        return str(self.plan.get("kind", SimulationKind.PLAN))


class GlucoseFit(models.Model):
    """The latest try at fitting the glucose model to a patient."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="+")
    fitted_at = models.DateTimeField()
    profile = models.JSONField()  # the weight, diabetes type and therapy that it was made for
    content = models.JSONField(null=True)  # null where no fit could be made
    why_none = models.CharField(max_length=200, blank=True)
