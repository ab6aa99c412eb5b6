import io
import json
import re
import ssl
import threading
import time
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from django.core.management import CommandError, call_command
from django.db import connection
from django.utils import timezone

from lifelog.broker import redis_client
from lifelog.celery import QUEUES
from lifelog.database import limits
from lifelog.delivery.models import Device
from lifelog.forecasts.networks import forecaster
from lifelog.operations.backups.last import backup_record
from lifelog.operations.doctor import machine, reaching, site
from lifelog.operations.doctor.examination import CHECKS
from lifelog.server import causes
from lifelog.server.checks import heartbeat_record
from lifelog.server.models import Heartbeat
from tests.databases import postgres, sqlite, using
from tests.end_to_end.servers import free_port, own_postgres_and_redis
from tests.lifelog.clients import register
from tests.lifelog.devices import subscribe
from tests.stand_ins import MailRelay

SECRET = "not-to-be-shown"


class Proxy(BaseHTTPRequestHandler):
    """Lifelog as it looks from behind a proxy."""

    def do_GET(self):
        site, body = self.server, b""
        site.asked.append(self.path)
        if self.path == "/healthz":
            self.send_response(site.health_status)
            body = json.dumps({"causes": site.causes}).encode() if site.health_status != 502 else b"Bad gateway"
        elif self.headers["Upgrade"] == "websocket" and site.passes_sockets:
            self.send_response(101)
        else:
            self.send_response(200 if site.forwards_scheme else 301)
            if not site.forwards_scheme:
                self.send_header("Location", site.url + self.path)
        self.end_headers()
        self.wfile.write(body)

    def date_time_string(self, timestamp=None):
        return super().date_time_string(time.time() + self.server.ahead_s)

    def log_message(self, *_):
        pass


@contextmanager
def serving(context):
    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        server.url, server.asked, server.causes = f"https://127.0.0.1:{server.server_port}", [], []
        server.health_status, server.ahead_s, server.passes_sockets, server.forwards_scheme = 200, 0, True, True
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def _nothing_of_this_machine(settings):
    settings.PORT = str(free_port())
    yield
    vars(limits._limit).clear()  # the command sets one for this thread


@pytest.fixture
def tls(tmp_path, monkeypatch):
    def context(days_left=60, days_in_all=90, address="127.0.0.1", is_trusted=True):
        key, ends = ec.generate_private_key(ec.SECP256R1()), timezone.now() + timedelta(days_left)
        name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"stand-in {x509.random_serial_number()}")])
        unsigned = x509.CertificateBuilder(name, name, key.public_key(), 1, ends - timedelta(days_in_all), ends)
        unsigned = unsigned.add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address(address))]), False)
        pem = serialization.Encoding.PEM
        public = unsigned.sign(key, hashes.SHA256()).public_bytes(pem)
        private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        (tmp_path / "own.pem").write_bytes(private + public)
        if is_trusted:
            with (tmp_path / "trusted.pem").open("ab") as trusted:
                trusted.write(public)
            monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "trusted.pem"))
        made = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        made.load_cert_chain(tmp_path / "own.pem")
        return made

    return context


@pytest.fixture
def public(tls, settings):
    with ExitStack() as stack:

        def started(**certificate):
            server = stack.enter_context(serving(tls(**certificate)))
            settings.SITE_URL = server.url
            return server

        yield started


@pytest.fixture
def mail_server(tls, settings):
    def login(server, session, envelope, mechanism, given):
        return AuthResult(success=given.password == SECRET.encode(), handled=False)

    relay = MailRelay()
    options = {"tls_context": tls(), "authenticator": login, "auth_required": True, "server_hostname": "localhost"}
    controller = Controller(relay, hostname="127.0.0.1", port=relay.port, ready_timeout=30, **options)
    controller.start()
    settings.EMAIL_ENABLED, settings.EMAIL_BACKEND = True, "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT, settings.EMAIL_USE_TLS = "127.0.0.1", relay.port, True
    settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD = "lifelog", SECRET
    yield relay
    controller.stop()


def said(check):
    findings = list(check())
    assert all(each.mend or each.verdict.value == "ok" for each in findings)
    return "\n".join(f"{each.verdict.value} {each.found} {each.mend}" for each in findings)


def doctor():
    """Each check's verdict, and the error that sets the exit code."""
    output, error = io.StringIO(), None
    try:
        call_command("doctor", stdout=output)
    except CommandError as raised:
        error = str(raised)
    assert SECRET not in output.getvalue()
    assert "itself failed" not in output.getvalue()
    return {name: verdict for verdict, name in re.findall(r"^(ok|warn|FAIL|\?) +(\w+)", output.getvalue(), re.M)}, error


def test_a_sound_server_passes_and_nothing_is_changed_or_sent(db, push, public, mail_server, settings, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=2**40))
    subscribe(register("pat@example.com"), push)
    Device.objects.update(last_success_at=timezone.now())
    proxy = public()
    settings.HEARTBEAT_URL, settings.CONTACT_EMAIL = f"{proxy.url}/ping/{SECRET}", "ops@example.org"
    for queue in (*QUEUES, Heartbeat.BACKUP):
        heartbeat_record(queue, now=timezone.now())
    before = list(Heartbeat.objects.values_list())
    assert doctor() == (dict.fromkeys(CHECKS.keys() - {"Redis"}, "ok"), None)
    assert list(Heartbeat.objects.values_list()) == before
    assert (mail_server.received, [path for path in proxy.asked if "ping" in path]) == ({}, [])


def test_with_everything_down_each_check_still_says_its_piece(db, settings):
    dead = f"127.0.0.1:{free_port()}"
    settings.SITE_URL, settings.HEARTBEAT_URL = f"https://{dead}", f"http://user:{SECRET}@{dead}/{SECRET}"
    settings.REDIS_URL = f"redis://:{SECRET}@{dead}/0"
    settings.EMAIL_ENABLED, settings.EMAIL_BACKEND = True, "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = dead.split(":")
    redis_client.cache_clear()
    with using(postgres({"DATABASE_URL": f"postgres://lifelog:{SECRET}@{dead}/lifelog"})):
        verdicts, error = doctor()
    redis_client.cache_clear()
    assert error.endswith("See to: Database, Redis, Server, HTTPS, Mail.")
    assert [verdicts[name] for name in ("Workers", "Clock", "Backup", "Heartbeat")] == ["?", "?", "?", "warn"]


def test_a_database_is_neither_made_nor_migrated(db, tmp_path, settings):
    with using(sqlite(tmp_path / "none.sqlite3")):
        assert doctor()[0]["Database"] == "FAIL"
    assert list(tmp_path.iterdir()) == []
    settings.MIGRATION_MODULES = {}
    with own_postgres_and_redis() as variables, using(postgres(variables)):
        assert said(machine.database).startswith("FAIL The database lacks")
        assert connection.introspection.table_names() == []
        assert said(machine.clock).startswith("ok It agrees with the database's. That proves little")


@pytest.mark.parametrize(
    ("certificate", "words"),
    [
        ({"days_left": 5}, "warn .* another 5 days. It should have been renewed"),
        ({"days_left": 3, "days_in_all": 6}, "ok .* another 3 days"),
        ({"days_left": -1}, "FAIL .* certificate has expired"),
        ({"address": "127.0.0.2"}, "FAIL .* mismatch"),
        ({"is_trusted": False}, "FAIL .* self.signed"),
    ],
)
def test_the_certificate_is_judged(public, certificate, words):
    public(**certificate)
    assert re.match(words, said(site.https))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"health_status": 502}, "FAIL .* answers 502"),
        ({"forwards_scheme": False}, "FAIL .* LIFELOG_TRUSTED_PROXIES"),
        ({"passes_sockets": False}, "FAIL WebSockets"),
    ],
)
def test_a_proxy_that_is_set_up_wrongly_is_found(public, fault, words):
    vars(public()).update(fault)
    assert re.search(words, said(site.https))


def test_plain_http_stops_an_alarm_unless_there_is_another_way_to_a_phone(settings):
    assert said(site.https).startswith("FAIL")
    settings.NTFY_SERVERS = ["http://127.0.0.1:9"]
    assert said(site.https).startswith("warn")


def test_each_cause_that_the_server_gives_has_its_mend(public):
    known = [each for each in vars(causes).values() if isinstance(each, causes.Cause)]
    assert {each.name for each in known} == site.MENDS.keys()
    public().causes = [{"name": each.name, "detail": each.detail} for each in (causes.STALLED, causes.DISK_LOW)]
    assert re.fullmatch(r"FAIL The web process .* Restart the server.\nwarn .* nearly full.*", said(site.server))


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("EMAIL_HOST_PASSWORD", "wrong", "refused the login (SMTP 535)"),
        ("EMAIL_HOST_USER", "", "refuses mail from lifelog@localhost (SMTP 530)"),
        ("EMAIL_USE_TLS", False, "AUTH extension not supported"),
        ("EMAIL_BACKEND", "django.core.mail.backends.console.EmailBackend", "names no mail server"),
    ],
)
def test_the_mail_server_is_really_logged_in_to(mail_server, settings, name, value, words):
    setattr(settings, name, value)
    assert re.match(f"FAIL .*{re.escape(words)}", said(reaching.mail))


@pytest.mark.parametrize(
    ("ahead_s", "words"), [(600, "FAIL It is 10 minutes behind"), (-30, r"warn It is 3\d s ahead")]
)
def test_the_clock_is_compared_with_the_sites(public, ahead_s, words):
    public().ahead_s = ahead_s
    assert re.match(words, said(machine.clock))


@pytest.mark.parametrize(("free_mb", "verdict"), [(10, "FAIL"), (500, "warn")])
def test_a_disk_that_is_filling(monkeypatch, free_mb, verdict):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=free_mb * 2**20))
    assert said(machine.disk).startswith(f"{verdict} {free_mb} MB")


def test_only_the_workers_that_alarms_need_are_a_fault(db):
    assert said(machine.workers).startswith("FAIL")
    for queue in ("alerts", "connections", "simulations"):
        heartbeat_record(queue, now=timezone.now())
    assert said(machine.workers).startswith("warn No scheduled task has lately got through: slow.")


def test_devices_are_judged_by_their_last_message(db, push):
    assert said(reaching.devices).startswith("FAIL Nobody has a device")
    subscribe(register("pat@example.com"), push)
    assert said(reaching.devices).startswith("warn Web Push: 0 of 1")
    Device.objects.update(failing_since=timezone.now())
    assert said(reaching.devices).startswith("FAIL Web Push: 0 of 1 took their last message, and 1 failed")


def test_a_damaged_model_is_found(monkeypatch, settings, tmp_path):
    monkeypatch.setattr(machine, "forecaster", forecaster.__wrapped__)
    for basis in machine.BASES:
        for ending in ("json", "safetensors"):
            (tmp_path / f"{basis.model_name}.{ending}").write_text("damaged")
    settings.MODEL_DIR = tmp_path
    assert re.match("FAIL .* LIFELOG_MODEL_DIR", said(machine.model))


def test_only_a_backup_that_was_written_is_on_record(db, monkeypatch, tmp_path):
    monkeypatch.setattr("lifelog.operations.management.commands.backup.backup_write", lambda file: 0)
    with pytest.raises(CommandError):
        call_command("backup", tmp_path / "no such folder" / "backup.zip")
    assert said(machine.backup).startswith("warn None")
    call_command("backup", tmp_path / "backup.zip", stderr=io.StringIO())
    assert said(machine.backup).startswith("ok")
    backup_record(now=timezone.now() - timedelta(days=9))
    assert said(machine.backup).startswith("warn The last was made 9 days ago")
