from django.db import models


class Heartbeat(models.Model):
    """When a worker last ran a scheduled task from this queue."""

    queue = models.CharField(max_length=32, primary_key=True)
    beat_at = models.DateTimeField()
