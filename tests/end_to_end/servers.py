"""Real Lifelog processes on loopback, and a client for them."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import psutil
import psycopg2
import pytest
import redis
import requests
from websockets.sync.client import connect

from lifelog.benchmarks._services import LOCAL_POSTGRES_URL, LOCAL_REDIS_URL, scratch_services
from tests.lifelog.clients import PASSWORD
from tests.migrated import migrated_sqlite

MANAGE = Path(__file__).parents[2] / "manage.py"
POSTGRES_URL = os.environ.get("LIFELOG_TEST_POSTGRES_URL", LOCAL_POSTGRES_URL)
REDIS_URL = os.environ.get("LIFELOG_TEST_REDIS_URL", LOCAL_REDIS_URL)


def missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not available")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(check, within_s=60):
    deadline = time.monotonic() + within_s
    while not (result := check()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return result


@contextmanager
def own_postgres_and_redis():
    """Variables for a new database and a key prefix, both removed afterwards."""
    with ExitStack() as stack:
        try:
            variables = stack.enter_context(scratch_services(POSTGRES_URL, REDIS_URL))
        except (psycopg2.OperationalError, redis.ConnectionError) as error:
            missing(f"PostgreSQL or Redis ({error})")
        yield variables


class PrivateRedis:
    """One that a test may stop. It keeps nothing."""

    def __init__(self):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        program = shutil.which("redis-server") or missing("redis-server")
        options = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen([program, *options], stdout=subprocess.DEVNULL)
        eventually(self.is_up)
        return self

    def stop(self):
        self.process.kill()
        self.process.wait()

    def is_up(self):
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", self.port)):
            return True


class Server:
    """One Lifelog installation: its data, its port, and the commands started on it."""

    def __init__(self, folder, **variables):
        self.folder, self.port, self.processes = folder, free_port(), []
        self.url, self.log = f"http://127.0.0.1:{self.port}", folder / "output.log"
        self.environment = os.environ | {"LIFELOG_DATA_DIR": str(folder / "data"), "PORT": str(self.port)}
        self.environment |= {"LIFELOG_FORECAST_WITHIN_S": "60"} | variables  # a busy machine is not a hanging model

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            self.kill(process)
        print(self.log.read_text())

    def run(self, *arguments, inside=(), **variables):
        with self.log.open("a") as log:
            command = [*inside, sys.executable, MANAGE, *arguments]
            self.processes.append(
                subprocess.Popen(command, env=self.environment | variables, stdout=log, stderr=log, process_group=0)
            )
        return self.processes[-1]

    def serve(self, *arguments, **options):
        data = Path(self.environment["LIFELOG_DATA_DIR"])
        if not (self.environment.get("DATABASE_URL") or options or data.exists()):
            data.mkdir(mode=0o700)
            shutil.copy(migrated_sqlite(), data / "lifelog.sqlite3")
        process = self.run("serve", *arguments, **options)
        eventually(lambda: process.poll() is not None or self.health() == 200, within_s=360)
        assert process.poll() is None
        return process

    def health(self):
        with suppress(requests.ConnectionError, requests.Timeout):  # it answers only once it has migrated
            return requests.get(f"{self.url}/healthz", timeout=60).status_code

    def findings(self):
        """Whether alerts and forecasts work, and the names of the causes."""
        found = requests.get(f"{self.url}/healthz", timeout=60).json()
        return found["alerts_work"], found["forecasts_work"], {cause["name"] for cause in found["causes"]}

    def interrupt(self, process):
        """Ctrl-C. Returns the exit code and whichever of the process's descendants are left."""
        family = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        return process.wait(60), [each for each in family if is_alive(each)]

    def kill(self, process):
        if process.poll() is None:
            parent = psutil.Process(process.pid)
            for each in [parent, *parent.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
            process.wait()

    def register(self, **profile):
        body = {"email": f"{uuid4().hex}@example.com", "password": PASSWORD, "timezone": "UTC", **profile}
        return Phone(self, requests.post(f"{self.url}/v1/auth/register", json=body, timeout=30).json())

    def socket(self, **options):
        return connect(f"ws://127.0.0.1:{self.port}/v1/stream", proxy=None, max_queue=None, **options)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Phone:
    def __init__(self, server, account):
        self.server, self.token, self.patient_id = server, account["token"], account["patient"]["id"]
        self.user = account["user"]

    def send(self, method, route, body=None, **options):
        url = self.server.url + (route if route.startswith("/") else f"/v1/patients/me/{route}")
        headers = {"Authorization": f"Bearer {self.token}"} | (
            {} if "files" in options else {"Content-Type": "application/json"}
        )
        return requests.request(method, url, json=body, headers=headers, timeout=30, **options)

    def post(self, route, body=None, **options):
        return self.send("POST", route, body, **options)

    def get(self, route):
        return self.send("GET", route).json()

    @contextmanager
    def listening(self):
        with self.server.socket() as stream:
            stream.send(json.dumps({"type": "auth", "token": self.token}))
            assert json.loads(stream.recv(30)) == {"type": "ready"}
            yield stream


def next_message(stream, kind=None, within_s=30):
    while True:
        message = json.loads(stream.recv(within_s))
        if kind in (None, message["type"]):
            return message
