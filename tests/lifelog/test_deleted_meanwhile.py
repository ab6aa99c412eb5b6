"""An account may be deleted at any moment of a job that works on it."""

import logging

import pytest
from django.db import IntegrityError, connection, transaction

from lifelog.accounts.models import User
from lifelog.database.vanished import unless_deleted
from lifelog.detections import scanning, tasks
from lifelog.detections.models import Scan
from lifelog.erasure.services import account_delete
from tests.databases import postgres, using
from tests.end_to_end.servers import own_postgres_and_redis
from tests.lifelog.clients import readings


def test_a_job_whose_patient_is_deleted_logs_no_error_and_the_others_get_their_turn(api, stranger, monkeypatch, caplog):
    for person in (api, stranger):
        person.post("glucose", readings([100] * 4))
    with monkeypatch.context() as patch:
        patch.setattr(scanning, "_scan", lambda *_: account_delete(user=User.objects.get(pk=api.user_id)))
        assert tasks.scan.apply().successful()
    tasks.scan.apply()
    assert [str(each.patient_id) for each in Scan.objects.all()] == [stranger.patient_id]
    assert not [each for each in caplog.records if each.levelno >= logging.WARNING]


def write_for_nobody_and_write_twice():
    with connection.cursor() as cursor:
        cursor.execute("CREATE TEMPORARY TABLE owners (id integer PRIMARY KEY)")
        cursor.execute("CREATE TEMPORARY TABLE things (owner integer REFERENCES owners DEFERRABLE INITIALLY DEFERRED)")
        with unless_deleted(), transaction.atomic():
            cursor.execute("INSERT INTO things VALUES (1)")
        with pytest.raises(IntegrityError), unless_deleted():
            cursor.execute("INSERT INTO owners VALUES (1), (1)")
        cursor.execute("SELECT count(*) FROM things")
        assert cursor.fetchone() == (0,)
        cursor.execute("DROP TABLE things")
        cursor.execute("DROP TABLE owners")


def test_only_a_missing_owner_is_forgiven_in_sqlite(transactional_db):
    write_for_nobody_and_write_twice()


def test_only_a_missing_owner_is_forgiven_in_postgresql(django_db_blocker):
    with own_postgres_and_redis() as variables, django_db_blocker.unblock(), using(postgres(variables)):
        write_for_nobody_and_write_twice()
