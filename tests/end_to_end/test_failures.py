"""No alert is lost or doubled when a part fails. The tests share one installation, and the idle socket spans them."""

import os
import sqlite3
import time
from contextlib import ExitStack, closing, contextmanager

import psycopg2
import pytest

from tests.end_to_end.faults import aged
from tests.end_to_end.servers import MANAGE, PrivateRedis, Server, eventually, next_message, own_postgres_and_redis
from tests.lifelog.clients import ago, readings
from tests.stand_ins import HANG, Firebase, PushService, mail_relay

pytestmark = pytest.mark.faults

WORKER = ("worker", "--queue", "alerts")
TIMEOUT_S = 2  # so a lease lasts 6
IDLE_S = 61


@pytest.fixture(scope="module")
def push():
    with PushService() as service:
        yield service


@pytest.fixture(scope="module")
def hanging_model(tmp_path_factory):
    """Variables for a model whose files are pipes that nobody writes to."""
    folder = tmp_path_factory.mktemp("model")
    for file in (MANAGE.parent / "predictors/weights").iterdir():
        os.mkfifo(folder / file.name)
    return {"LIFELOG_MODEL_DIR": str(folder), "LIFELOG_FORECAST_WITHIN_S": "0.2"}


@pytest.fixture(scope="module")
def site(tmp_path_factory, push):
    folder = tmp_path_factory.mktemp("site")
    with ExitStack() as stack:
        variables = stack.enter_context(own_postgres_and_redis())
        redis, firebase, relay = map(stack.enter_context, (PrivateRedis(), Firebase(folder), mail_relay()))
        variables |= {
            "REDIS_URL": redis.url,
            "LIFELOG_EXTRA_PUSH_SERVICES": push.url,
            "LIFELOG_DELIVERY_TIMEOUT_S": str(TIMEOUT_S),
            "LIFELOG_DATABASE_WITHIN_S": "120",  # these tests hold locks while workers start
            "LIFELOG_FCM_CREDENTIALS": str(firebase.key_file),
            "LIFELOG_FCM_URL": firebase.url,
            "EMAIL_URL": f"smtp://127.0.0.1:{relay.port}",
        }
        site = stack.enter_context(Server(folder, **variables))
        site.redis, site.firebase, site.relay = redis, firebase, relay
        site.workers = [site.run(*WORKER)]
        site.run("beat")
        site.serve("--web-only")
        site.idle_phone = site.register()
        site.idle_stream, site.idle_since = stack.enter_context(site.idle_phone.listening()), time.monotonic()
        yield site


def subscribe(phone, push, *answers):
    subscription = push.subscribe(phone.get("/v1/channels")["vapid_public_key"])
    assert phone.post("/v1/devices", {"channel": "web_push", **subscription}).status_code == 201
    push.answers[subscription["endpoint"]] += answers
    return subscription["endpoint"]


def go_low(phone):
    assert phone.post("glucose", readings([60, 45])).status_code == 201


def settled(phone):
    """The outcomes of the attempts at each alarm's delivery, once none is waiting."""

    def deliveries():
        found = [each for each in phone.get("/v1/deliveries")["results"] if each["alert"]]
        return all(each["progress"] != "pending" for each in found) and found

    return sorted([attempt["outcome"] for attempt in each["attempts"]] for each in eventually(deliveries))


def alarms(messages):
    """Without the notices of a device that has died."""
    return [each for each in messages if each["payload"]["type"] == "alert"]


def assert_one_alert_arrived(phone, push, endpoint):
    first = eventually(lambda: alarms(push.accepted(endpoint)))[0]
    (alert,) = phone.get("alerts")["results"]
    assert (alert["kind"], first["payload"]["data"]["id"]) == ("urgent_low", alert["id"])
    assert len({message["payload"]["id"] for message in alarms(push.received[endpoint])}) == 1


def sql(site, statement, *values):
    with closing(psycopg2.connect(site.environment["DATABASE_URL"])) as database, database:
        cursor = database.cursor()
        cursor.execute(statement, values)
        return cursor.fetchone()[0] if cursor.description else None


@contextmanager
def holding(site, lock, *values):
    """Hold a lock in the database. Yields a count of the connections that wait for it."""
    with closing(psycopg2.connect(site.environment["DATABASE_URL"])) as database:
        database.cursor().execute(lock, values)
        waiting = "SELECT count(*) FROM pg_stat_activity WHERE %s = ANY(pg_blocking_pids(pid))"
        yield lambda: sql(site, waiting, database.get_backend_pid())


def replace_workers(site, **variables):
    for worker in site.workers:
        site.kill(worker)
    site.workers = [site.run(*WORKER, **variables)]


def test_a_push_service_that_answers_429_500_or_410(site, push):
    phone = site.register()
    busy, failing = subscribe(phone, push, (429, {"Retry-After": "5"})), subscribe(phone, push, 500)
    gone = subscribe(phone, push, 410)
    go_low(phone)
    assert settled(phone) == [["gone"], ["retry", "accepted"], ["retry", "accepted"]]
    assert_one_alert_arrived(phone, push, busy)
    assert_one_alert_arrived(phone, push, failing)
    refused, accepted = alarms(push.received[busy])
    assert accepted["at"] - refused["at"] >= 5
    assert (len(push.received[gone]), len(phone.post("/v1/devices/test").json()["deliveries"])) == (1, 2)


def test_a_push_service_that_hangs_delays_no_other_channel_or_patient(site, push):
    phone, neighbour = site.register(), site.register()
    endpoints = [subscribe(phone, push, HANG) for _ in range(17)]  # three rounds for its eight senders
    neighbour.post("/v1/devices", {"channel": "email"}), neighbour.post("/v1/devices", {"channel": "fcm", "token": "t"})
    go_low(phone)
    eventually(lambda: any(push.received[endpoint] for endpoint in endpoints))
    go_low(neighbour)
    assert settled(neighbour) == [["accepted"], ["accepted"]]
    assert (len(site.firebase.accepted("t")), len(site.relay.received[neighbour.user["email"]])) == (1, 1)

    assert settled(phone) == [["retry", "accepted"]] * 17
    last_hang_ended = max(each["attempts"][0]["finished_at"] for each in phone.get("/v1/deliveries")["results"])
    assert all(
        each["attempts"][0]["started_at"] < last_hang_ended for each in neighbour.get("/v1/deliveries")["results"]
    )
    for endpoint in endpoints:
        assert_one_alert_arrived(phone, push, endpoint)


def test_two_workers_that_take_the_same_patient(site, push):
    phone = site.register()
    endpoint = subscribe(phone, push)
    site.workers.append(site.run(*WORKER))
    with holding(site, "LOCK TABLE diary_meal") as waiting:  # which a forecast reads
        go_low(phone)
        eventually(lambda: waiting() == 2)  # the sweep has given the second the same diary
    assert settled(phone) == [["accepted"]]
    eventually(lambda: sql(site, "SELECT count(*) FROM diary_diary WHERE queued_at IS NOT NULL") == 0)
    assert_one_alert_arrived(phone, push, endpoint)
    site.kill(site.workers.pop())


def test_a_diary_that_stays_locked_holds_up_no_other_patient(site, push):
    phone, neighbour = site.register(), site.register()
    endpoint, other = subscribe(phone, push), subscribe(neighbour, push)
    with ExitStack() as importing:
        with holding(site, "LOCK TABLE diary_meal"):
            go_low(phone)
            lock = "SELECT 1 FROM diary_diary WHERE patient_id = %s FOR UPDATE"
            waiting = importing.enter_context(holding(site, lock, phone.patient_id))
        eventually(waiting)
        go_low(neighbour)
        assert_one_alert_arrived(neighbour, push, other)
    assert_one_alert_arrived(phone, push, endpoint)


def test_a_worker_killed_mid_task_and_mid_send_whose_successors_model_hangs(site, push, hanging_model):
    sending, assessing = site.register(), site.register()
    hung, endpoint = subscribe(sending, push, HANG), subscribe(assessing, push)
    go_low(sending)
    eventually(lambda: push.received[hung])
    # The second alert's row is written by then, and no attempt can be recorded.
    with holding(site, "LOCK TABLE alerts_alarm, delivery_attempt IN EXCLUSIVE MODE"):
        go_low(assessing)
        inserting = "SELECT count(*) FROM pg_locks WHERE relation = 'alerts_alarm'::regclass AND NOT granted"
        eventually(lambda: sql(site, inserting))
        replace_workers(site, **hanging_model)
    assert_one_alert_arrived(assessing, push, endpoint)
    assert_one_alert_arrived(sending, push, hung)
    assert (settled(sending), assessing.send("GET", "forecast").status_code) == ([["interrupted", "accepted"]], 404)


def test_the_embedded_server_killed_with_its_model_and_a_push_hanging(tmp_path, push, hanging_model):
    variables = {"LIFELOG_EXTRA_PUSH_SERVICES": push.url, "LIFELOG_DELIVERY_TIMEOUT_S": "600"}
    with Server(tmp_path, **variables, **hanging_model) as server:
        main = server.serve()
        sending, beside, uploading, silent = phones = [server.register() for _ in range(4)]
        endpoints = [subscribe(phone, push, *[HANG] * (phone is sending)) for phone in phones]
        silent.post("glucose", readings([120, 120]))
        go_low(sending)
        eventually(lambda: push.received[endpoints[0]])
        go_low(beside)
        assert settled(beside) == [["accepted"]]
        go_low(uploading)
        server.kill(main)

        with closing(sqlite3.connect(tmp_path / "data/lifelog.sqlite3")) as database, database:
            # While it is down, the lease runs out and the sensor's deadline passes.
            database.execute("UPDATE delivery_delivery SET due_at = '2020-01-01'")
            whose = f"WHERE patient_id = '{silent.patient_id.replace('-', '')}'"
            ((state,),) = database.execute(f"SELECT state FROM alerts_policymemory {whose}")
            overdue = "UPDATE alerts_policymemory SET review_at = '2020-01-01', state = ?"
            database.execute(f"{overdue} {whose}", [aged(state, minutes=60)])
        server.serve()
        for phone, endpoint in zip(phones[:3], endpoints, strict=False):
            assert_one_alert_arrived(phone, push, endpoint)
        assert settled(sending) == [["interrupted", "accepted"]]
        assert eventually(lambda: push.accepted(endpoints[3]))[0]["payload"]["data"]["kind"] == "no_data"


def test_a_socket_that_has_idled_for_a_minute(site):
    time.sleep(max(site.idle_since + IDLE_S - time.monotonic(), 0))
    site.idle_phone.post("glucose", {"time": ago(0), "mg_dl": 45})
    assert next_message(site.idle_stream)["type"] == "reading"  # which no check of the database would send
    assert next_message(site.idle_stream, "alert")["data"]["kind"] == "urgent_low"
