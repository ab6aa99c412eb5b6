"""Under each fault of the server, 45 mg/dL sounds exactly once, or else the health check and the monitor say why not.

The rows share two web processes, a worker and the schedule, on a Redis of their own and a proxy to PostgreSQL.
"""

import json
import os
import socket
import subprocess
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psutil
import psycopg2
import pytest
import redis
from celery import Celery

from lifelog.benchmarks._vendors import Vendors, Wearer
from lifelog.server import children
from tests.end_to_end.faults import HOOKS, DatabaseProxy, Monitor, aged, family, frozen
from tests.end_to_end.servers import (
    Phone,
    PrivateRedis,
    Server,
    eventually,
    is_alive,
    next_message,
    own_postgres_and_redis,
)
from tests.lifelog.clients import ago, readings
from tests.lifelog.connections.steps import SECRET, USERNAME, series
from tests.stand_ins import PushService

pytestmark = pytest.mark.faults

WORKING, PAUSED, DOWN = (True, True), (True, False), (False, False)  # alerts, and forecasts
QUICK = {"LIFELOG_HUNG_AFTER_S": "5", "LIFELOG_FORECAST_WITHIN_S": "1", "LIFELOG_HEARTBEAT_EVERY_S": "0.3"}


@pytest.fixture(scope="module")
def push():
    with PushService() as service:
        yield service


@pytest.fixture(scope="module")
def site(tmp_path_factory, push):
    folder = tmp_path_factory.mktemp("site")
    with ExitStack() as stack:
        variables, clock = stack.enter_context(own_postgres_and_redis()), folder / "clock"
        direct_url = variables["DATABASE_URL"]
        broker, proxy, monitor = map(stack.enter_context, (PrivateRedis(), DatabaseProxy(direct_url), Monitor()))
        clock.write_text("0")
        variables |= QUICK | {
            "DATABASE_URL": proxy.url,
            "REDIS_URL": broker.url,
            "LIFELOG_EXTRA_PUSH_SERVICES": push.url,
            "LIFELOG_TEST_CLOCK_FILE": str(clock),
            "PYTHONPATH": str(HOOKS),
        }
        site, second = (stack.enter_context(Server(folder, **variables)) for _ in range(2))
        vars(site).update(redis=broker, proxy=proxy, monitor=monitor, clock=clock, push=push, direct_url=direct_url)
        site.worker, site.beat, site.webs = site.run("worker", "--queue", "alerts"), site.run("beat"), [site, second]
        site.main = site.serve("--web-only", "--settings=quick_passwords", LIFELOG_HEARTBEAT_URL=monitor.url)
        second.serve("--web-only")
        yield site


def sql(site, statement, *values):
    with closing(psycopg2.connect(site.direct_url)) as database, database:
        cursor = database.cursor()
        cursor.execute(statement, values)
        return [row[0] for row in cursor.fetchall()] if cursor.description else None


def patient(server, push):
    phone = server.register()
    subscription = push.subscribe(phone.get("/v1/channels")["vapid_public_key"])
    assert phone.post("/v1/devices", {"channel": "web_push", **subscription}).status_code == 201
    phone.alarms = lambda: [each["payload"]["data"]["kind"] for each in push.received[subscription["endpoint"]]]
    return phone


def is_drained(site):
    return not sql(site, "SELECT 1 FROM diary_diary WHERE queued_at IS NOT NULL")


def recover(site):
    eventually(lambda: all(web.findings()[:2] == WORKING for web in site.webs) and is_drained(site), within_s=120)
    eventually(lambda: not sql(site, "SELECT 1 FROM delivery_delivery WHERE progress = 'pending'"))


def next_deadline_in(site, phone, *, seconds):
    """Let time pass for this patient alone."""
    with closing(psycopg2.connect(site.direct_url)) as database, database:
        cursor, whose = database.cursor(), [phone.patient_id]
        cursor.execute("SELECT state, review_at FROM alerts_policymemory WHERE patient_id = %s FOR UPDATE", whose)
        state, review_at = cursor.fetchone()
        passed_s = review_at.timestamp() - (time.time() - float(site.clock.read_text())) - seconds
        cursor.execute(
            "UPDATE alerts_policymemory SET state = %s, review_at = review_at - %s * interval '1 s' "
            "WHERE patient_id = %s",
            [aged(state, minutes=passed_s / 60), passed_s, *whose],
        )


def queue_naps(site, *, count, seconds):
    with Celery(broker=site.redis.url, set_as_current=False, fixups=[]) as sender:
        sender.conf.broker_transport_options = {"global_keyprefix": f"{site.environment['LIFELOG_REDIS_PREFIX']}:"}
        for _ in range(count):
            sender.send_task("nap", [seconds], queue="alerts")


def no_heartbeat_for_a_minute(site):
    """To spare the test the 20 seconds in which the last one runs out."""
    sql(site, "UPDATE server_heartbeat SET beat_at = beat_at - interval '1 minute' WHERE queue = 'alerts'")


def pool_process(site):
    return eventually(lambda: [each for each in family(site.worker)[1:] if is_alive(each)])[0]


@contextmanager
def redis_dead(site):
    site.redis.stop()
    try:
        yield
    finally:
        site.redis.start()


@contextmanager
def redis_frozen(site):
    with frozen(family(site.redis.process)):
        yield


@contextmanager
def every_worker_frozen(site):
    with frozen(family(site.worker) + family(site.beat)):
        yield


@contextmanager
def a_child_frozen(site):
    child = pool_process(site)
    with frozen([child]):
        yield
        eventually(lambda: not is_alive(child))


@contextmanager
def a_child_hung(site):
    child = pool_process(site)
    queue_naps(site, count=1, seconds=3600)
    yield
    eventually(lambda: not is_alive(child))


@contextmanager
def a_backlog(site):
    queue_naps(site, count=600, seconds=0.3)
    with redis.Redis.from_url(site.redis.url) as broker:
        queue = f"{site.environment['LIFELOG_REDIS_PREFIX']}:alerts"
        try:
            yield
            assert broker.llen(queue) > 100
        finally:
            broker.delete(queue)


@contextmanager
def connections_gone_silent(site):
    site.proxy.go_silent()
    yield


@contextmanager
def the_clock_set_back(site):
    site.clock.write_text("600")
    eventually(lambda: all("clock" in web.findings()[2] for web in site.webs))
    yield
    assert eventually(lambda: sql(site, "SELECT 1 FROM server_heartbeat WHERE queue = 'alerts' AND beat_at < now()"))


@contextmanager
def a_pooler_that_loses_prepared_statements(site):
    site.proxy.is_pooler = True
    site.proxy.cut()
    with site.proxy.failing("EXECUTE ", "26000"):
        yield


def a_pooler_that_fails_every_query(site):
    return site.proxy.failing("", "08P01")


def a_pooler_that_does_not_show_itself(site):
    return site.proxy.failing("EXECUTE ", "26000")


def a_disk_too_full_for_new_rows(site):
    return site.proxy.failing("COPY ", "53100")


def a_disk_too_full_for_anything(site):
    return site.proxy.failing("INSERT |UPDATE |COPY ", "53100")


@contextmanager
def the_database_gone(site):
    site.proxy.is_gone = True
    site.proxy.cut()
    try:
        yield
    finally:
        site.proxy.is_gone = False


# The last two rows stay in force: a process remembers a pooler, and the clock is not set forward again.
TABLE = [
    (redis_dead, PAUSED, "redis"),
    (redis_frozen, PAUSED, "redis"),
    (every_worker_frozen, PAUSED, "workers"),
    (a_backlog, PAUSED, "workers"),
    (a_child_frozen, None, None),
    (a_child_hung, None, None),
    (connections_gone_silent, WORKING, None),
    (the_database_gone, DOWN, "database"),
    (a_pooler_that_fails_every_query, DOWN, "pooler"),
    (a_pooler_that_does_not_show_itself, DOWN, "pooler"),
    (a_disk_too_full_for_new_rows, DOWN, "disk_full"),
    (a_disk_too_full_for_anything, DOWN, "disk_full"),
    (a_pooler_that_loses_prepared_statements, WORKING, None),
    (the_clock_set_back, WORKING, "clock"),
]


@pytest.fixture(scope="module")
def sleepers(site):
    """For each row, someone whose sensor will fall silent during its fault."""
    phones = {fault: patient(site, site.push) for fault, health, _ in TABLE if health != DOWN}
    for phone in phones.values():
        phone.post("glucose", readings([120, 120]))
    return phones


def test_a_worker_that_freezes_while_it_holds_the_patient(site):
    phone = patient(site, site.push)
    recover(site)
    with ExitStack() as freezing:
        with closing(psycopg2.connect(site.direct_url)) as database:
            database.cursor().execute("LOCK TABLE alerts_alarm IN EXCLUSIVE MODE")
            assert phone.post("glucose", readings([45])).status_code == 201
            waiting = "SELECT 1 FROM pg_stat_activity WHERE %s = ANY(pg_blocking_pids(pid))"
            eventually(lambda: sql(site, waiting, database.get_backend_pid()))
            freezing.enter_context(every_worker_frozen(site))
        eventually(phone.alarms)
    recover(site)
    assert phone.alarms() == ["urgent_low"]


@pytest.mark.parametrize(("fault", "health", "cause"), TABLE, ids=[row[0].__name__ for row in TABLE])
def test_silence_is_impossible(site, sleepers, fault, health, cause):
    phone = patient(site, site.push)
    recover(site)
    if health == DOWN:
        assert_the_outage_is_known(site, phone, fault, cause)
    else:
        assert_alerts_carry_on(site, phone, sleepers[fault], fault, health, cause)
    assert [alert["kind"] for alert in phone.get("alerts")["results"]] == phone.alarms() == ["urgent_low"]


def assert_alerts_carry_on(site, phone, sleeper, fault, health, cause):
    elsewhere = Phone(site.webs[1], {"token": phone.token, "patient": {"id": phone.patient_id}, "user": phone.user})
    with phone.listening() as open_before:
        next_deadline_in(site, sleeper, seconds=3)
        with fault(site), elsewhere.listening() as opened_during:
            behind_min = float(site.clock.read_text()) / 60
            uploaded_at = time.monotonic()
            assert phone.post("glucose", {"time": ago(behind_min), "mg_dl": 45}).status_code == 201
            eventually(phone.alarms)
            print(f"alarm after {time.monotonic() - uploaded_at:.1f} s: {fault.__name__}")
            for stream in (open_before, opened_during):
                heard = {each["type"]: each["data"] for each in (next_message(stream), next_message(stream))}
                assert (heard["reading"]["mg_dl"], heard["alert"]["kind"]) == (45, "urgent_low")
            eventually(sleeper.alarms)
            if cause == "workers":
                eventually(lambda: no_heartbeat_for_a_minute(site) or "workers" in site.findings()[2])
            if health:
                eventually(lambda: site.findings() == (*health, {cause} - {None}))
                assert site.health() == (200 if health == WORKING else 503)
            assert site.monitor.is_pinged(within_s=60)
        recover(site)
        with suppress(TimeoutError):
            while True:
                assert json.loads(open_before.recv(0.1))["type"] != "reading"
    assert sleeper.alarms() == ["no_data"]


def assert_the_outage_is_known(site, phone, fault, cause):
    low = {"time": ago(0), "mg_dl": 45}
    with fault(site):
        assert phone.post("glucose", low).status_code == 500  # so the phone keeps it
        eventually(lambda: site.findings() == (*DOWN, {cause}))
        assert (site.health(), site.monitor.is_pinged(within_s=1)) == (503, False)
    assert phone.post("glucose", low).status_code == 201
    recover(site)
    assert site.monitor.is_pinged(within_s=60)


def test_a_low_from_a_phone_whose_clock_was_not_set_back_with_the_servers(site):
    phone = patient(site, site.push)
    with the_clock_set_back(site):
        assert phone.post("glucose", {"time": ago(0), "mg_dl": 45}).status_code == 400
        eventually(phone.alarms)
    recover(site)
    (alert,) = phone.get("alerts")["results"]
    assert (phone.alarms(), alert["urgent"], "45" in alert["message"]) == (["no_data"], True, True)


def test_the_web_process_did_all_that_without_torch(site):
    assert not any("libtorch" in each.path for each in psutil.Process(site.main.pid).memory_maps())


def test_the_supervisor_replaces_a_child_that_is_frozen(settings, monkeypatch):
    def started():
        return [each for each in psutil.Process().children() if each.pid not in others and is_alive(each)]

    settings.HUNG_AFTER_S = 2
    with PrivateRedis() as broker, redis.Redis.from_url(broker.url) as keys:
        monkeypatch.setenv("REDIS_URL", broker.url)
        others = {each.pid for each in psutil.Process().children()}
        with children.supervised([["beat"]]):
            eventually(lambda: keys.llen("lifelog:alerts"))
            (beat,) = started()
            beat.suspend()
            eventually(lambda: not is_alive(beat) and started())


def test_with_no_configuration_a_low_sounds_on_a_full_disk_and_the_monitor_is_told(tmp_path, push):
    """On a real file system that only this server sees. It also reports to a stand-in for systemd."""
    data, script = tmp_path / "data", 'mount -t tmpfs -o size=128m tmpfs "$0" && exec "$@"'
    data.mkdir()
    inside = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, data]
    if not Path("/usr/bin/unshare").exists() or subprocess.run([*inside, "true"], check=False).returncode:
        pytest.skip("needs Linux's user namespaces")
    with Monitor() as monitor, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0lifelog-test-{os.getpid()}")
        systemd.settimeout(60)
        variables = {"LIFELOG_HEARTBEAT_URL": monitor.url, "NOTIFY_SOCKET": f"@lifelog-test-{os.getpid()}"}
        variables |= {"LIFELOG_HEARTBEAT_EVERY_S": "0.3", "LIFELOG_FORECAST_WITHIN_S": "1"}
        with Server(tmp_path, LIFELOG_EXTRA_PUSH_SERVICES=push.url, **variables) as server:
            filler = Path(f"/proc/{server.serve(inside=inside).pid}/root{data}/filler")
            phone = patient(server, push)
            assert (systemd.recv(100), monitor.is_pinged(within_s=60)) == (b"READY=1\nWATCHDOG=1", True)

            fill(filler)
            eventually(lambda: server.findings() == (*WORKING, {"disk_low"}))
            assert phone.post("glucose", readings([45])).status_code == 201
            assert (eventually(phone.alarms), monitor.is_pinged(within_s=1)) == (["urgent_low"], False)

            fill(filler)
            eventually(lambda: server.findings() == (*DOWN, {"disk_full"}))
            filler.unlink()
            assert monitor.is_pinged(within_s=60)
            assert phone.alarms() == ["urgent_low"]


def fill(file):
    with suppress(OSError), file.open("ab", buffering=0) as filling:
        for _ in range(256):  # twice what the file system holds
            filling.write(bytes(2**20))


def test_a_connected_sensor_is_still_fetched_with_no_worker_at_all(tmp_path, push):
    with ExitStack() as stack:
        vendors, variables = stack.enter_context(Vendors()), stack.enter_context(own_postgres_and_redis())
        variables |= {"LIFELOG_DEXCOM_URL": vendors.url, "LIFELOG_EXTRA_PUSH_SERVICES": push.url}
        server = stack.enter_context(Server(tmp_path, **variables))
        server.run("serve", "--web-only")
        eventually(server.health, within_s=180)
        phone = patient(server, push)
        vendors.account(USERNAME, SECRET, wearers=[Wearer(readings=series([52, 45]))])
        assert phone.post("connections", {"service": "dexcom", "username": USERNAME, "password": SECRET}).ok
        assert eventually(phone.alarms) == ["urgent_low"]
