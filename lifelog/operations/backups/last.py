"""When the last backup was made. It is kept in the database, since a container's own disk does not last."""

from datetime import datetime

from lifelog.server.checks import heartbeat_record
from lifelog.server.models import Heartbeat


def backup_record(*, now: datetime) -> None:
    heartbeat_record(Heartbeat.BACKUP, now=now)


def last_backup_at() -> datetime | None:
    return Heartbeat.objects.filter(queue=Heartbeat.BACKUP).values_list("beat_at", flat=True).first()
