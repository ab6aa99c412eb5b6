from django.db import models


class Heartbeat(models.Model):
    """When a worker last ran this queue's heartbeat, a web process checked the database, or a backup ended."""

    WEB, BACKUP = "web", "backup"  # in place of a queue

    queue = models.CharField(max_length=32, primary_key=True)
    beat_at = models.DateTimeField()
