"""Thousands of patients in PostgreSQL. A few are written through the services, and SQL copies them."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

from django.db import ProgrammingError, connection
from django.utils import timezone
from knox.crypto import hash_token
from knox.models import AuthToken

from lifelog.accounts.models import Membership, Patient, Role, User
from lifelog.api.fields import EARLIEST_RECORD
from lifelog.assessment.services import diary_assess
from lifelog.benchmarks._lives import Life
from lifelog.detections.models import Scan
from lifelog.diary.digests import REPACK_AFTER_REVISIONS
from lifelog.diary.models import Diary, Digest, InsulinDose, Meal, Reading
from lifelog.diary.record_types import GLUCOSE
from lifelog.diary.services import records_store

PATIENTS = int(os.environ.get("LIFELOG_BENCHMARK_PATIENTS", "2000"))
ORIGINALS = REPACK_AFTER_REVISIONS  # each with a digest of another age, as in a running clinic
ZONE = "Europe/Berlin"


def fill_clinic(patients: int = PATIENTS) -> list[tuple[str, Life]]:
    """Each patient's token, and the life that they lead.

    Beyond PATIENTS, a diary's rows go back only some hours. Its digest still holds the two weeks that a forecast reads.
    """
    lives = [Life(number, timezone.now() - timedelta(minutes=3)) for number in range(ORIGINALS)]
    originals = [_original(life, since_digest=number) for number, life in enumerate(lives)]
    logins = logins_create(patients, "patient")
    with connection.cursor() as cursor:
        cursor.execute("CREATE TEMPORARY TABLE copies (patient uuid, original uuid, phone text, since timestamptz)")
        lately = timezone.now() - timedelta(hours=8)
        for number, (user, token) in enumerate(logins):
            phone, since = f"api:{hash_token(token)[:16]}", EARLIEST_RECORD if number < PATIENTS else lately
            cursor.execute(
                "INSERT INTO copies VALUES (%s, %s, %s, %s)",
                [user.own_patient_id, originals[number % ORIGINALS].pk, phone, since],
            )
        cursor.execute("ANALYZE")
        with _without_indexes(cursor, Reading._meta.db_table):
            for model in (Diary, Digest, Scan, Reading, Meal, InsulinDose):
                _copy(cursor, model)
        cursor.execute("VACUUM ANALYZE")
    with suppress(ProgrammingError), connection.cursor() as cursor:  # not every role may
        cursor.execute("CHECKPOINT")  # or writing all this out would count against the server
    return [(token, lives[number % ORIGINALS]) for number, (_, token) in enumerate(logins)]


def logins_create(count: int, name: str) -> list[tuple[User, str]]:
    """Each with a diary of their own, and a token."""
    patients = Patient.objects.bulk_create([Patient(timezone=ZONE) for _ in range(count)], 1000)
    users = [User(email=f"{name}{number}@example.com", own_patient=each) for number, each in enumerate(patients)]
    logins = [(user, secrets.token_hex(32)) for user in User.objects.bulk_create(users, 1000)]
    Membership.objects.bulk_create(
        [Membership(user=user, patient_id=user.own_patient_id, role=Role.OWNER) for user in users], 1000
    )
    AuthToken.objects.bulk_create(
        [AuthToken(digest=hash_token(token), token_key=token[:15], user=user) for user, token in logins], 1000
    )
    return logins


def _original(life: Life, *, since_digest: int) -> Patient:
    patient, history = Patient.objects.create(timezone=ZONE), life.history()
    one_by_one = [history[GLUCOSE].pop() for _ in range(since_digest)]
    for record_type, rows in history.items():
        records_store(patient=patient, record_type=record_type, rows=rows)
    diary_assess(patient_id=patient.pk, now=timezone.now())
    for row in reversed(one_by_one):
        records_store(patient=patient, record_type=GLUCOSE, rows=[row])
    revision = len(history) + since_digest
    Diary.objects.filter(pk=patient.pk).update(queued_at=None, waiting_since=None, assessed_revision=revision)
    Scan.objects.create(patient=patient, revision=revision, scanned_at=timezone.now())
    return patient


def _copy(cursor: Any, model: Any) -> None:
    table, key = model._meta.db_table, next(field.column for field in model._meta.fields if field.is_relation)
    columns = ", ".join(field.column for field in model._meta.fields if field.column not in (key, "id"))
    # A history from any other uploader than the patient's own phone would count as a second sensor's.
    copied, recent = (columns.replace("uploader", "phone"), " AND time >= since") if model is Reading else (columns, "")
    rows = f"SELECT patient, {copied} FROM copies JOIN {table} ON {key} = original{recent}"
    cursor.execute(f"INSERT INTO {table} ({key}, {columns}) {rows}")


@contextmanager
def _without_indexes(cursor: Any, table: str) -> Iterator[None]:
    """Building them afterwards is several times as fast."""
    cursor.execute(
        "SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = %s::regclass", [table]
    )
    constraints = cursor.fetchall()
    for name, _ in constraints:
        cursor.execute(f"ALTER TABLE {table} DROP CONSTRAINT {name}")
    cursor.execute("SELECT indexname, indexdef FROM pg_indexes WHERE tablename = %s", [table])
    indexes = cursor.fetchall()
    for name, _ in indexes:
        cursor.execute(f"DROP INDEX {name}")
    yield
    cursor.execute("SET maintenance_work_mem = '1GB'")
    for name, definition in constraints:
        cursor.execute(f"ALTER TABLE {table} ADD CONSTRAINT {name} {definition}")
    for _, definition in indexes:
        cursor.execute(definition)
