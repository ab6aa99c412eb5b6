"""The database, Redis, the workers, the model, the clock, the disk and the last backup."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.db import Error, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone

from lifelog.broker import redis_answers
from lifelog.celery import ALERTS_QUEUE, CONNECTIONS_QUEUE, QUEUES
from lifelog.delivery.site import site_url
from lifelog.forecasts.networks import forecaster
from lifelog.operations.backups.last import last_backup_at
from lifelog.operations.doctor.asking import NoAnswer, ask
from lifelog.operations.doctor.findings import Finding, Verdict, span
from lifelog.operations.doctor.site import MENDS
from lifelog.operations.logs import describe
from lifelog.server import causes
from lifelog.server.checks import CLOCKS_MAY_DIFFER_BY, heartbeat_record, queue_fault
from lifelog.server.disk import LOW_UNDER_BYTES
from predictors.bases import BASES

ROOMY_BYTES = 2**30
BACKUP_EVERY = timedelta(days=2)
CLOCK_WARNS_FROM = timedelta(seconds=10)
SAME_SETTINGS = "If the server is running, give this command the same LIFELOG_DATA_DIR and DATABASE_URL."
STOPS = {
    ALERTS_QUEUE: "a low is not warned of before it comes",
    CONNECTIONS_QUEUE: "readings from Dexcom, Libre and Nightscout come late",
}


def database() -> Iterator[Finding]:
    is_sqlite = connection.vendor == "sqlite"
    if is_sqlite and connection.connection is None and not _sqlite_file().exists():  # connecting would make it
        found = f"There is no database at {_sqlite_file()}."
        yield Finding(Verdict.FAULT, found, f"Start the server, which makes it. {SAME_SETTINGS}")
        return
    try:
        migrations = MigrationExecutor(connection)
        if waiting := migrations.migration_plan(migrations.loader.graph.leaf_nodes()):
            found = f"The database lacks {len(waiting)} of this release's migrations."
            yield Finding(Verdict.FAULT, found, f"Start or restart the server, which applies them. {SAME_SETTINGS}")
            return
        with transaction.atomic():
            heartbeat_record("doctor", now=timezone.now())
            transaction.set_rollback(True)
    except Error as error:
        cause = causes.cause_of(error)
        yield Finding(Verdict.FAULT, f"{cause.detail} ({describe(error.__cause__ or error)})", MENDS[cause.name])
    else:
        yield Finding(Verdict.OK, f"{connection.display_name} answers, is up to date and takes a write.")


def redis() -> Iterator[Finding]:
    if not settings.REDIS_URL:
        return
    if redis_answers():
        yield Finding(Verdict.OK, "It answers and takes a write.")
    else:
        yield Finding(Verdict.FAULT, f"{causes.REDIS.detail} So {STOPS[ALERTS_QUEUE]}.", MENDS["redis"])


def workers() -> Iterator[Finding]:
    silent = [queue for queue in QUEUES if queue_fault(queue)]
    if not silent:
        yield Finding(Verdict.OK, f"Scheduled tasks get through every queue: {', '.join(QUEUES)}.")
        return
    found = f"No scheduled task has lately got through: {', '.join(silent)}."
    mend = "Start or restart the server, and give it ten seconds."
    if settings.REDIS_URL:
        mend += f" If you run its parts apart, start `beat` and `worker --queue {' --queue '.join(silent)}`."
    if stopped := [STOPS[queue] for queue in silent if queue in STOPS]:
        yield Finding(Verdict.FAULT, f"{found} So {', and '.join(stopped)}.", mend)
    else:
        yield Finding(Verdict.WARNING, f"{found} Alarms do not need that.", mend)


def model() -> Iterator[Finding]:
    try:
        for basis in BASES:
            forecaster(basis)
    except Exception as error:  # a damaged file or a broken torch can raise anything
        found = f"The forecast model does not load ({describe(error)}), so {STOPS[ALERTS_QUEUE]}."
        mend = "Correct or unset LIFELOG_MODEL_DIR." if settings.MODEL_DIR else "Install Lifelog anew."
        yield Finding(Verdict.FAULT, found, mend)
    else:
        yield Finding(Verdict.OK, "The forecast model loads.")


def clock() -> Iterator[Finding]:
    """Against those whom this server talks to anyway. No time server is asked."""
    others = {name: ahead for name, ahead in _other_clocks() if ahead is not None}
    if not others:
        found = f"It shows {timezone.now():%H:%M:%S} UTC, and there is no other to compare it with."
        yield Finding(Verdict.UNKNOWN, found, "Compare it with a phone's. `timedatectl set-ntp true` keeps it right.")
        return
    wrong = {name: ahead for name, ahead in others.items() if abs(ahead) >= CLOCK_WARNS_FROM}
    for name, ahead in wrong.items():
        side = "behind" if ahead > timedelta() else "ahead of"
        found = f"It is {span(ahead)} {side} {name}. A wrong clock refuses new readings, or takes them for old."
        yield Finding(Verdict.FAULT if abs(ahead) > CLOCKS_MAY_DIFFER_BY else Verdict.WARNING, found, MENDS["clock"])
    if not wrong:
        doubt = "" if "the monitor's" in others else " That proves little if they share this machine."
        yield Finding(Verdict.OK, f"It agrees with {' and '.join(others)}.{doubt}")


def _other_clocks() -> Iterator[tuple[str, timedelta | None]]:
    if connection.vendor == "postgresql":
        with suppress(Error), connection.cursor() as cursor:
            cursor.execute("SELECT clock_timestamp()")
            yield "the database's", cursor.fetchone()[0] - timezone.now()
    site = site_url() if site_url().startswith("https://") else ""
    for name, origin in (("the site's", site), ("the monitor's", settings.HEARTBEAT_URL)):
        if origin:
            with suppress(NoAnswer):
                yield name, ask(origin, "/").clock_ahead


def disk() -> Iterator[Finding]:
    if connection.vendor != "sqlite":
        yield Finding(Verdict.UNKNOWN, "PostgreSQL does not tell its free space.", "Run `df -h` where its data is.")
        return
    folder = _sqlite_file().parent
    free = shutil.disk_usage(folder).free
    found = f"{free / 2**20:,.0f} MB are free in {folder}."
    if free >= ROOMY_BYTES:
        yield Finding(Verdict.OK, found)
    else:
        verdict = Verdict.FAULT if free < LOW_UNDER_BYTES else Verdict.WARNING
        yield Finding(verdict, f"{found} On a full disk no reading is stored, and no alarm sounds.", MENDS["disk_low"])


def backup() -> Iterator[Finding]:
    mend = "Run `lifelog backup FILE.zip` every day, as from cron, and keep the file on another machine."
    if (made_at := last_backup_at()) is None:
        yield Finding(Verdict.WARNING, "None is on record.", mend)
        return
    age = timezone.now() - made_at
    found = f"The last was made {span(age)} ago."
    yield Finding(Verdict.WARNING, found, mend) if age > BACKUP_EVERY else Finding(Verdict.OK, found)


def _sqlite_file() -> Path:
    return Path(connection.settings_dict["NAME"])
