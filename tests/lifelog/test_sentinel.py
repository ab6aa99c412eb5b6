"""The steps that a web process takes in a worker's place."""

import math
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.db import OperationalError, connection

from lifelog.accounts.models import Patient
from lifelog.alerts import deadlines, turns
from lifelog.alerts import tasks as alert_tasks
from lifelog.alerts.judging import alerts_judge, alerts_judge_together
from lifelog.alerts.models import Alert, PolicyMemory
from lifelog.assessment import tasks, thresholds
from lifelog.assessment.services import assessments_requeue, diary_assess
from lifelog.database import limits
from lifelog.delivery.models import Attempt, Delivery
from lifelog.delivery.senders import deliveries_send_here
from lifelog.diary.models import Diary
from lifelog.server import causes, checks, clock, health, worker_watch
from lifelog.server.models import Heartbeat
from tests.databases import postgres, using
from tests.end_to_end.faults import DatabaseProxy
from tests.end_to_end.servers import own_postgres_and_redis
from tests.lifelog.clients import register

HEAD_START = timedelta(seconds=4)


@pytest.fixture
def no_worker(monkeypatch):
    monkeypatch.setattr("lifelog.diary.services.assessment_queue", lambda patient_id: None)
    monkeypatch.setattr(turns, "_failed_at", {})


@pytest.fixture
def steady_clock(night, monkeypatch):
    """The monotonic clock, which the test moves by hand."""
    steady = SimpleNamespace(seconds=0, monotonic=lambda: steady.seconds)
    for module in (clock, checks, health):
        monkeypatch.setattr(module, "time", steady)
    return steady


def crowd(night, monkeypatch, *values):
    """More patients than a batch holds, who upload in this order."""
    monkeypatch.setattr(deadlines, "AT_A_TIME", 2)
    monkeypatch.setattr(thresholds, "AT_A_TIME", 2)
    people = [register(f"patient{number}@example.com") for number in range(len(values))]
    for each, mg_dl in zip(people, values, strict=True):
        night.now += timedelta(seconds=1)
        each.post("glucose", [{"time": night.ago(minutes), "mg_dl": mg_dl} for minutes in (5, 0)])
    return [each.patient_id for each in people]


def order_of_steps(module, monkeypatch):
    stepped = []

    def judge(*, cases, now):
        stepped.extend(str(case.patient.pk) for case in cases)
        alerts_judge_together(cases=cases, now=now)

    monkeypatch.setattr(module, "alerts_judge_together", judge)
    return stepped


def test_a_worker_has_a_head_start_and_a_late_one_doubles_nothing(night, no_worker):
    night.api.post("glucose", {"time": night.ago(0), "mg_dl": 45})
    thresholds.readings_judge_overdue(overdue_by=HEAD_START)
    assert night.alerts() == []
    night.now += HEAD_START
    thresholds.readings_judge_overdue(overdue_by=HEAD_START)
    assert night.alerts() == [("urgent_low", "open")]
    diary_assess(patient_id=night.api.patient_id, now=night.now)
    assert (Alert.objects.get().revision, Diary.objects.get().queued_at) == (1, None)


def test_all_waiting_readings_are_judged_and_a_low_goes_first(night, no_worker, monkeypatch):
    ids, stepped = crowd(night, monkeypatch, *[120] * 6, 45), order_of_steps(thresholds, monkeypatch)
    thresholds.readings_judge_overdue(overdue_by=timedelta())
    assert (stepped[0], sorted(stepped)) == (ids[-1], sorted(ids))


def test_all_deadlines_are_met_in_one_review_and_a_low_goes_first(night, monkeypatch):
    ids, stepped = crowd(night, monkeypatch, *[120] * 6, 45), order_of_steps(deadlines, monkeypatch)
    night.now += timedelta(minutes=40)
    PolicyMemory.objects.filter(pk=ids[-1]).update(review_at=night.now)
    deadlines.alerts_review_due(now=night.now)
    assert (stepped[0], Alert.objects.filter(kind="no_data").count()) == (ids[-1], 7)


def test_a_patient_who_cannot_be_judged_holds_up_nobody_and_shows_as_late(night, no_worker, monkeypatch, steady_clock):
    broken, sound = crowd(night, monkeypatch, 45, 45)
    PolicyMemory.objects.create(patient_id=broken, state="{")
    thresholds.readings_judge_overdue(overdue_by=timedelta())
    assert str(Alert.objects.get().patient_id) == sound
    checking = checks.Checks()
    assert causes.LATE not in checking.run()
    steady_clock.seconds += 61
    assert causes.LATE in checking.run()


def test_a_worker_sees_to_deadlines_before_the_next_diary_in_its_queue(night, monkeypatch):
    night.read(120, 120)
    night.now += timedelta(minutes=40)
    monkeypatch.setattr(alert_tasks, "_reviewed_at", -math.inf)
    tasks.assess(night.api.patient_id)
    assert night.alerts() == [("no_data", "open")]


@pytest.mark.parametrize("web_processes", [1, 2])
@pytest.mark.parametrize("after_min", [1, 20])
def test_silence_is_noticed_on_time_when_the_clock_is_set_back(night, steady_clock, after_min, web_processes):
    night.read(120, 120, step_min=5)
    night.wait(after_min)
    clocks, left_min = [clock.Clock() for _ in range(web_processes)], 30 - 5 - after_min
    night.now -= timedelta(minutes=10)
    for each in clocks:
        each.look()
        deadlines.alerts_review_due(now=night.now)
    night.wait(left_min - 1)
    assert night.alerts() == []
    night.wait(2)
    assert night.alerts() == [("no_data", "open")]


def test_a_clock_set_back_while_the_server_was_down_holds_up_no_delivery_or_diary(night, no_worker, monkeypatch):
    night.api.post("/v1/devices", {"channel": "email"}), night.api.post("/v1/devices/test")
    night.api.post("glucose", {"time": night.ago(12), "mg_dl": 45})
    Delivery.objects.update(progress="pending"), Attempt.objects.all().delete()
    checks.heartbeat_record(Heartbeat.WEB, now=night.now)
    night.now -= timedelta(minutes=10)
    clock.Clock().look()
    deliveries_send_here()
    assert not Delivery.objects.filter(progress="pending").exists()
    thresholds.readings_judge_overdue(overdue_by=HEAD_START)
    assessments_requeue(now=night.now)
    assert (night.alerts(), Diary.objects.get().queued_at) == ([("urgent_low", "open")], None)


def test_a_worker_that_thaws_with_an_old_time_does_not_pass_for_a_clock_set_back(night):
    frozen_at = night.now
    night.read(*[120] * 8)
    deadline = PolicyMemory.objects.get().review_at
    alerts_judge(patient=Patient.objects.get(), now=frozen_at)
    assert PolicyMemory.objects.get().review_at == deadline


def test_health_costs_no_query_and_old_findings_vouch_for_nothing(
    client, steady_clock, monkeypatch, django_assert_num_queries
):
    monkeypatch.setattr(health, "_findings", None)
    health.health_record([])
    with django_assert_num_queries(0):
        assert client.get("/healthz").json()["status"] == "ok"
    steady_clock.seconds += 31
    found = client.get("/healthz").json()
    assert (found["status"], found["alerts_work"], found["causes"][0]["name"]) == (503, False, "stalled")


def test_a_worker_that_takes_nothing_from_a_full_queue_ends_itself(monkeypatch):
    monkeypatch.setattr(worker_watch, "LOOK_EVERY_S", 0.001)
    monkeypatch.setattr(worker_watch, "IDLE_BESIDE_WORK_S", 0.0025)
    looks, exits = [False] * 5 + [True, True, False, True, True, True], []
    monkeypatch.setattr(worker_watch, "_has_work", lambda _: looks.pop(0))
    monkeypatch.setattr(worker_watch, "os", SimpleNamespace(_exit=exits.append))
    worker_watch._watch(None, SimpleNamespace(silent_among=lambda _: []), ["alerts"])
    assert (looks, exits) == ([], [1])


@pytest.mark.parametrize("is_pooler", [False, True])
def test_every_wait_for_the_database_has_a_limit(django_db_blocker, monkeypatch, is_pooler):
    monkeypatch.setattr(limits._Limit, "seconds", 1)
    with own_postgres_and_redis() as variables, DatabaseProxy(variables["DATABASE_URL"]) as proxy:
        proxy.is_pooler = is_pooler
        with django_db_blocker.unblock(), using(postgres({"DATABASE_URL": proxy.url}) | {"ENGINE": "lifelog.database"}):
            connection.set_autocommit(False)
            with pytest.raises(OperationalError, match="statement timeout"):
                connection.cursor().execute("SELECT pg_sleep(20)")
            connection.rollback()
            connection.cursor().execute("SELECT 1")
            proxy.go_silent()
            with pytest.raises(OperationalError):
                connection.commit()
            assert bool(connection.settings_dict.get("DISABLE_SERVER_SIDE_CURSORS")) == is_pooler
