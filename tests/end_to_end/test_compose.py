"""The compose file's own commands and health checks, as plain processes that share no folder."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psycopg2
import pytest
import requests
import yaml
from celery import Celery

from lifelog.celery import QUEUES
from lifelog.data_dir import CHECKOUT
from tests.end_to_end.servers import Server, eventually, next_message, own_postgres_and_redis
from tests.end_to_end.test_imports import finished, start
from tests.histories import api_records, simulated
from tests.lifelog.clients import PASSWORD, ago, readings
from tests.lifelog.imports.uploads import sheet
from tests.scraping import METRICS_TOKEN, scrape

pytestmark = pytest.mark.faults

DOCKER = CHECKOUT / "docker"


@pytest.fixture(scope="module")
def compose(tmp_path_factory):
    """The file as Compose would read it after the first step of the manual, and the variables in .env."""
    folder = tmp_path_factory.mktemp("docker")
    subprocess.run([shutil.copy(DOCKER / "new-env.sh", folder), "lifelog.example.org", "ops@example.org"], check=True)
    chosen = dict(re.findall(r"^(\w+)=(.*)", (folder / ".env").read_text(), re.MULTILINE))

    def value(place):
        name, default = place.groups()
        return chosen[name] if default is None else chosen.get(name) or default

    text = re.sub(r"\$\{(\w+)(?::-([^}]*)|:\?[^}]*)?}", value, (DOCKER / "compose.yaml").read_text())
    return yaml.safe_load(text)["services"], chosen


def ours(services):
    return {name: service for name, service in services.items() if service["image"] == "lifelog:local"}


class Stack(Server):
    def start(self, name, command):
        """In a home of its own, as in a container."""
        home = self.folder / name
        home.mkdir(exist_ok=True)
        own = dict.fromkeys(["LIFELOG_DATA_DIR", "HOME", "TMPDIR"], str(home))
        with self.log.open("a") as log:
            options = {"stdout": log, "stderr": log, "cwd": home, "process_group": 0}
            self.processes.append(subprocess.Popen(command, env=self.environment | own, **options))
        return self.processes[-1]

    def sql(self, statement):
        with closing(psycopg2.connect(self.environment["DATABASE_URL"])) as database, database:
            database.cursor().execute(statement)

    def send_task(self, name):
        """As the schedule would, without the wait."""
        with Celery(broker=self.environment["REDIS_URL"], set_as_current=False, fixups=[]) as sender:
            sender.conf.broker_transport_options = {"global_keyprefix": f"{self.environment['LIFELOG_REDIS_PREFIX']}:"}
            sender.send_task(name, queue="slow")

    def metrics(self):
        return scrape(requests.get, self.url)


@pytest.fixture(scope="module")
def stack(compose, tmp_path_factory):
    services, chosen = ours(compose[0]), compose[1]
    programs = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": str(CHECKOUT)}
    here = {"LIFELOG_SITE_URL": "", "LIFELOG_METRICS_TOKEN": METRICS_TOKEN, "LIFELOG_LOG_LEVEL": "DEBUG"}  # no proxy
    with own_postgres_and_redis() as addresses:
        variables = chosen | services["web"]["environment"] | programs | here | addresses | {"LIFELOG_LOG_PRIVATE": ""}
        with Stack(tmp_path_factory.mktemp("stack"), **variables) as stack:
            assert stack.start("migrate", services.pop("migrate")["command"]).wait(180) == 0
            stack.running = {name: stack.start(name, service["command"]) for name, service in services.items()}
            eventually(lambda: stack.health() == 200, within_s=180)
            yield stack


def test_every_queue_has_a_worker_and_only_the_proxy_is_open(compose):
    services, _ = compose
    commands = [service["command"] for service in ours(services).values()]
    worked = [
        each[n + 1] for each in commands if each[1] == "worker" for n, word in enumerate(each) if word == "--queue"
    ]
    assert sorted(worked) == sorted(QUEUES)
    assert commands.count(["lifelog", "beat"]) == 1
    assert [name for name, service in services.items() if "ports" in service] == ["proxy"]
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["migrate"]
    assert all(each["environment"] == services["web"]["environment"] for each in ours(services).values())


def test_every_package_reaches_the_build():
    packages = {f"!{each.parent.name}" for each in CHECKOUT.glob("*/__init__.py")} - {"!tests"}
    assert packages <= set((CHECKOUT / ".dockerignore").read_text().splitlines())


def test_an_upload_and_a_personal_model_need_no_shared_disk(stack):
    phone, days = stack.register(), 16
    assert finished(phone, start(phone, sheet(50)))["created"] == 50
    history = simulated(days=days, origin_min=time.time() // 60 - days * 1440 - 30)
    for route, body in api_records(history).items():
        assert phone.post(route, body).status_code == 201
    stack.send_task("lifelog.forecasts.tasks.adapt")

    def is_personal():
        phone.post("notes", {"time": ago(0), "text": "any write has the forecast made again"})
        time.sleep(0.5)
        return phone.get("forecast").get("personal")

    assert eventually(is_personal, within_s=120)


def test_an_alert_reaches_the_socket_and_the_web_process_counts_the_workers_delay(stack):
    phone, before = stack.register(), stack.metrics()["reading_to_alert_seconds_count"]
    with phone.listening() as stream:
        phone.post("glucose", readings([45]))
        assert next_message(stream, "alert")["data"]["kind"] == "urgent_low"
    eventually(lambda: stack.metrics()["reading_to_alert_seconds_count"] > before)


def test_the_logs_hold_nothing_of_a_row_that_the_database_refused(stack):
    """PostgreSQL quotes the whole row, here once to the web process and once to a worker."""
    phone = stack.register(name="Zebedee")
    stack.sql("ALTER TABLE diary_note ADD CONSTRAINT no_notes CHECK (false) NOT VALID")
    stack.sql("ALTER TABLE alerts_alert ADD CONSTRAINT no_alerts CHECK (false) NOT VALID")
    with phone.listening() as stream:
        assert phone.post("notes?token=Quokka", {"time": ago(0), "text": "Wombat"}).status_code == 500
        phone.post("glucose", readings([43.21987]))
        eventually(lambda: "no_alerts" in stack.log.read_text())
        stack.sql("ALTER TABLE diary_note DROP CONSTRAINT no_notes; ALTER TABLE alerts_alert DROP CONSTRAINT no_alerts")
        message = next_message(stream, "alert")["data"]["message"]
    log = stack.log.read_text()
    assert all(each in log for each in ("CheckViolation: 23514: diary_note: no_notes", "patients/<str:patient_id>/"))
    planted = ["Zebedee", "Quokka", "Wombat", "43.21987", "mg/dL", message, phone.token, phone.user["email"], PASSWORD]
    planted += [stack.environment[name] for name in ("SECRET_KEY", "LIFELOG_VAPID_KEY", "LIFELOG_METRICS_TOKEN")]
    assert [each for each in planted if each in log] == []


def test_the_health_checks_pass_and_then_notice_a_worker_that_has_stopped(stack, compose):
    checks = {name: compose[0][name]["healthcheck"]["test"][1:] for name in stack.running}
    eventually(lambda: max(stack.metrics()[f"heartbeat_age_seconds {queue}"] for queue in QUEUES) < 60)
    for command in {tuple(each) for each in checks.values()}:
        assert stack.start("check", command).wait(60) == 0

    stack.running["alerts"].terminate()
    assert stack.running["alerts"].wait(60) == 0
    stack.sql("UPDATE server_heartbeat SET beat_at = beat_at - interval '1 minute'")
    eventually(lambda: stack.findings() == (True, False, {"workers"}))
    assert [stack.start("check", checks[name]).wait(60) for name in ("web", "alerts")] == [1, 1]
    eventually(lambda: stack.metrics()["queue_depth alerts"] > 0)
