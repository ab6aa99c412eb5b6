"""Diaries that wait at the same time are assessed together, with the same results as each alone."""

import math
import time
from datetime import timedelta
from types import SimpleNamespace
from uuid import uuid4

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from lifelog import shares
from lifelog.accounts.models import Patient
from lifelog.alerts.deadlines import alerts_review_due
from lifelog.alerts.models import Alert, PolicyMemory
from lifelog.assessment import services
from lifelog.assessment.services import diaries_assess
from lifelog.broker import redis_client
from lifelog.delivery.models import Delivery
from lifelog.delivery.selectors import STUCK_AFTER, reachable_user_ids
from lifelog.diary import waiting_line
from lifelog.diary.models import Diary
from lifelog.forecasts.models import Forecast
from tests.end_to_end.servers import own_postgres_and_redis
from tests.lifelog.clients import ago, readings, register
from tests.lifelog.devices import subscribe

TRACES = [[120] * 8, [150, 138, 126, 114, 102, 90, 80], [89, 76, 63, 50], [300] * 12, [100]]


@pytest.fixture
def waiting(transactional_db, monkeypatch):
    monkeypatch.setattr("lifelog.diary.services.assessment_queue", lambda patient_id: None)

    def made(traces):
        people = [register(f"{uuid4().hex}@example.com") for _ in traces]
        for person, trace in zip(people, traces, strict=True):
            person.post("glucose", readings(trace))
            person.post("insulin", {"time": ago(len(trace)), "units": 1, "kind": "bolus"})
        return people

    return made


def assess(people):
    diaries_assess(patient_ids=[each.patient_id for each in people], now=timezone.now())


def test_each_gets_what_they_would_alone(waiting):
    def outcome(person):
        alerts = [(each["kind"], each["message"], each["alarm_count"]) for each in person.results("alerts")]
        return [point["mg_dl"] for point in person.get("forecast").json().get("points", [])], alerts

    together, alone = waiting(TRACES), waiting(TRACES)
    assess(together)
    for person in alone:
        assess([person])
    for (curve, alerts), (own_curve, own_alerts) in zip(map(outcome, together), map(outcome, alone), strict=True):
        assert (curve, alerts) == (pytest.approx(own_curve, abs=0.3), own_alerts)
    assert {"predicted_low", "urgent_low"} <= set(Alert.objects.values_list("kind", flat=True))
    assert not Diary.objects.exclude(queued_at=None).exists()


def test_one_diarys_fault_costs_no_other_its_alert_or_forecast(waiting):
    broken, low, calm = people = waiting([[120] * 8, [80, 70, 60, 50], [120] * 8])
    PolicyMemory.objects.create(patient_id=broken.patient_id, state="not JSON")
    assess(people)
    assert [each["kind"] for each in low.results("alerts")] == ["urgent_low"]
    assert {str(each) for each in Forecast.objects.values_list("patient", flat=True)} == {
        low.patient_id,
        calm.patient_id,
    }
    assert str(Diary.objects.exclude(queued_at=None).get().pk) == broken.patient_id


def test_silent_sensors_take_no_more_queries_for_being_many(waiting):
    counts = []
    for size in (2, 8):
        assess(people := waiting([[120] * 8] * size))
        for person in people:
            person.post("/v1/devices", {"channel": "email"})
        with CaptureQueriesContext(connection) as queries:
            alerts_review_due(now=timezone.now() + timedelta(minutes=45))
        counts.append(sum("alerts_" in each["sql"] for each in queries))
        PolicyMemory.objects.update(review_at=None)
    assert (Alert.objects.filter(kind="no_data").count(), counts[0]) == (10, counts[1])


@pytest.mark.parametrize(("crowd_from", "waits_s"), [(3, 15), (4, 0)])
def test_a_crowd_of_silent_sensors_is_pushed_apart_from_what_is_urgent(waiting, push, monkeypatch, crowd_from, waits_s):
    monkeypatch.setattr("lifelog.alerts.recording.CROWD_FROM", crowd_from)
    assess(people := waiting([[120] * 8] * 3 + [[80, 70, 60, 50]]))
    for person in people:
        subscribe(person, push)
    alerts_review_due(now=(later := timezone.now() + timedelta(minutes=45)))
    plain, urgent = (list(Delivery.objects.filter(urgent=each)) for each in (False, True))
    assert [(each.due_at - later).total_seconds() for each in plain] == [waits_s] * 3
    assert {each.due_at for each in urgent} == {later}
    assert (plain[0].service != urgent[0].service) == bool(waits_s)
    # Or followers would be woken in place of people whose phones are fine.
    assert len(reachable_user_ids([each.user_id for each in plain], now=later + STUCK_AFTER)) == (3 if waits_s else 0)


@pytest.fixture
def with_redis(settings):
    with own_postgres_and_redis() as variables:
        settings.REDIS_URL, settings.REDIS_PREFIX = variables["REDIS_URL"], variables["LIFELOG_REDIS_PREFIX"]
        redis_client.cache_clear()
        yield
        redis_client.cache_clear()


def test_one_message_stands_for_several_diaries_and_a_lost_one_is_sent_again(with_redis, monkeypatch):
    calls, ids = [], [uuid4() for _ in range(waiting_line.TOGETHER + 5)]
    monkeypatch.setattr(waiting_line, "_call_worker", lambda: calls.append(1))
    for patient_id in [*ids, ids[3]]:
        waiting_line.line_join(patient_id)
    assert (len(calls), waiting_line.line_take()) == (2, ids[:-5])
    waiting_line.line_wake()
    assert (len(calls), waiting_line.line_take()) == (3, ids[-5:])
    waiting_line.line_wake()
    assert (len(calls), waiting_line.line_take()) == (3, [])


def test_diaries_are_let_gather_only_just_after_several_came_at_once(with_redis, monkeypatch):
    pauses = []
    monkeypatch.setattr(waiting_line, "_call_worker", lambda: None)
    monkeypatch.setattr(waiting_line, "_took_several_at", -math.inf)
    monkeypatch.setattr(waiting_line, "THICK_FOR_S", 60)
    clock = SimpleNamespace(time=lambda: 1000.0, monotonic=time.monotonic, sleep=pauses.append)
    monkeypatch.setattr(waiting_line, "time", clock)
    for count in (1, 1, 2, 1):
        assert pauses == []
        for _ in range(count):
            waiting_line.line_join(uuid4())
        assert len(waiting_line.line_take()) == count
    assert pauses == [pytest.approx(waiting_line.GATHERS_FOR_S)]


def test_scheduled_work_has_a_share_for_each_slow_worker_and_leaves_nobody_out(with_redis, db, monkeypatch):
    Patient.objects.bulk_create([Patient(timezone="UTC") for _ in range(60)])
    assert shares.shares_now() == [shares.EVERYONE]
    shares.slow_worker_announce(3)
    each = [set(Patient.objects.filter(share.of_rows())) for share in shares.shares_now()]
    assert (len(each), sum(map(len, each)), len(set().union(*each)), all(each)) == (3, 60, 60, True)
    monkeypatch.setattr(shares, "COUNTS_FOR_S", 0)
    assert shares.shares_now() == [shares.EVERYONE]


def test_an_urgent_low_is_raised_before_its_forecast_is_begun_and_only_once(waiting, monkeypatch):
    raised_by_then = []
    monkeypatch.setattr(services, "forecasts_make", lambda *_: raised_by_then.extend(Alert.objects.values_list("kind")))
    assess(waiting([[120] * 8, [80, 70, 60, 50]]))
    assert (raised_by_then, Alert.objects.get().revision) == ([("urgent_low",)], 1)


def test_work_that_can_be_put_off_stops_while_a_reading_waits_but_always_begins(waiting):
    (person,) = waiting([[100]])
    Diary.objects.update(queued_at=timezone.now() - timedelta(seconds=1))
    assert list(waiting_line.while_nobody_waits("abc")) == ["a"]
    assess([person])
    assert list(waiting_line.while_nobody_waits("abc")) == ["a", "b", "c"]
