from collections.abc import Collection
from uuid import UUID, uuid4

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from lifelog.accounts.access import Action, user_ids_of
from lifelog.accounts.models import Membership, Patient
from lifelog.queries import compiled, execute_prepared, update_row
from tests.databases import postgres, using
from tests.end_to_end.servers import own_postgres_and_redis
from tests.lifelog.clients import ago, readings


def test_a_compiled_query_is_built_once_and_gives_what_the_orm_does(api, stranger):
    builds = []

    def memberships(patient_id, since, *, role):
        builds.append(role)
        return Membership.objects.filter(patient_id=patient_id, created_at__gte=since, role=role)

    def plain(rows):
        return [[getattr(row, field.attname) for field in row._meta.fields] for row in rows]

    run = compiled(memberships)
    for each in Membership.objects.all():
        assert plain(run(each.patient_id, each.created_at, role="owner")) == plain([each])
        assert run(each.patient_id, each.created_at, role="follower") == []
    assert builds == ["owner", "follower"]


def test_a_compiled_query_takes_any_number_of_ids(db):
    @compiled
    def named(ids: Collection[UUID], name: str):
        return Patient.objects.filter(pk__in=ids, name=name).order_by("pk").values_list("pk")

    patients = Patient.objects.bulk_create([Patient(timezone="UTC", name="ab"[place % 2]) for place in range(2200)])
    ids = [each.pk for each in patients]
    assert named(ids, "a") == sorted((each,) for each in ids[::2])
    assert named({str(ids[1]), uuid4()}, "b") == [(ids[1],)]
    assert named([], "a") == []


def test_an_id_may_be_given_as_text(api):
    assert list(map(str, user_ids_of(api.patient_id, Action.LOG))) == [api.user_id]


@pytest.mark.parametrize("is_pooled", [False, True])
def test_a_prepared_statement_outlasts_a_rollback_and_is_made_again_on_a_new_connection(django_db_blocker, is_pooled):
    def ask(text):
        with connection.cursor() as cursor:
            execute_prepared(cursor, "SELECT %s || '%%', (SELECT count(*) FROM pg_prepared_statements)", [text])
            return cursor.fetchone()

    with (
        own_postgres_and_redis() as variables,
        django_db_blocker.unblock(),
        using(postgres(variables) | {"DISABLE_SERVER_SIDE_CURSORS": is_pooled}),
    ):
        with transaction.atomic():
            answers = [ask("O'Neil $1 %s")]
            transaction.set_rollback(True)
        answers.append(ask("a"))
        connection.close()
        answers.append(ask("b"))
    assert answers == [(text, 0 if is_pooled else 1) for text in ("O'Neil $1 %s%", "a%", "b%")]


def test_an_update_touches_one_row_and_the_named_fields(api, stranger):
    patient = Patient.objects.get(pk=api.patient_id)
    patient.name, patient.weight_kg = "O'Neil %s", 70
    update_row(patient, ["name"])
    assert sorted(Patient.objects.values_list("name", "weight_kg"), key=str) == [("O'Neil %s", None), ("", None)]


def test_a_live_reading_takes_no_more_queries_after_a_longer_history(api):
    counts = []
    for history, minutes in ((readings([120] * 7, last_ago_min=10), 5), (readings([120] * 600, last_ago_min=60), 0)):
        api.post("glucose", history)
        with CaptureQueriesContext(connection) as queries:
            api.post("glucose", {"time": ago(minutes), "mg_dl": 120})
        counts.append(len(queries))
    assert counts[0] == counts[1] <= 32
