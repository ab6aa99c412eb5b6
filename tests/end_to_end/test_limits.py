"""One real web process behind a pretend TLS proxy, with little memory to spare."""

import gzip
import http.client
import json
import resource
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import psutil
import pytest
import requests
from websockets.exceptions import ConnectionClosed

from tests.end_to_end.servers import MANAGE, PrivateRedis, Server, eventually
from tests.lifelog.clients import PASSWORD, readings

MIB = 2**20
SPARE_BYTES = 256 * MIB
SITE, PROXY = "https://lifelog.example.org", "127.0.0.2"


class Caller:
    """Through the proxy, unless it says otherwise. Redirects are never followed."""

    def __init__(self, server, redis):
        self.server, self.redis = server, redis
        self.headers = {"X-Forwarded-Proto": "https", "Content-Type": "application/json"}

    def connect(self, source=PROXY):
        return socket.create_connection(("127.0.0.1", self.server.port), 60, (source, 0))

    def send(self, method, path, body=None, source=PROXY, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.server.port)
        with self.connect(source) as connection.sock:
            with suppress(ConnectionError):  # the refusal may come before all is sent
                content = json.dumps(body) if isinstance(body, dict | list) else body
                connection.request(method, path, content, self.headers | headers)
            answer = connection.getresponse()
            answer.text = answer.read().decode()
            return answer

    def upload_a_low(self):
        return self.send("POST", "/v1/patients/me/glucose", readings([45])).status


@pytest.fixture(scope="module")
def caller(tmp_path_factory):
    """Redis is down: no limit may depend on it."""
    variables = {"LIFELOG_SITE_URL": SITE, "LIFELOG_TRUSTED_PROXIES": PROXY, "MALLOC_ARENA_MAX": "1"}
    redis = PrivateRedis()
    with Server(tmp_path_factory.mktemp("server"), REDIS_URL=redis.url, **variables) as server:
        process = server.run("serve", "--web-only")
        eventually(lambda: process.poll() is not None or server.health(), within_s=180)
        caller, account = Caller(server, redis), {"email": "pat@example.com", "password": PASSWORD, "timezone": "UTC"}
        token = json.loads(caller.send("POST", "/v1/auth/register", account).text)["token"]
        caller.headers["Authorization"] = f"Bearer {token}"
        made = caller.send("POST", "/v1/patients/me/uploader-secrets", {"name": "Phone"})
        caller.headers["api-secret"] = json.loads(made.text)["secret"]
        with ThreadPoolExecutor(8) as pool:  # each thread's stack counts against the cap
            assert set(pool.map(lambda _: caller.upload_a_low(), range(16))) <= {200, 201}
        cap = psutil.Process(process.pid).memory_info().vms + SPARE_BYTES
        resource.prlimit(process.pid, resource.RLIMIT_AS, (cap, cap))
        yield caller
        assert "MemoryError" not in server.log.read_text()


def endless(block=b" " * MIB, count=512):
    yield from (block for _ in range(count))


GLUCOSE, ENTRIES, IMPORTS = "/v1/patients/me/glucose", "/api/v1/entries", "/v1/patients/me/imports"
FORM = {"Content-Type": "multipart/form-data; boundary=x"}
FIELD = b'--x\r\nContent-Disposition: form-data; name="unit"\r\n\r\n'
TOO_MUCH = {
    "a declared length": (GLUCOSE, lambda: b"", {"Content-Length": str(10**12)}, 413, "over 4 MiB"),
    "an endless body": (GLUCOSE, endless, {}, 413, "over 4 MiB"),
    "an endless Nightscout body": (ENTRIES, endless, {}, 413, "over 16 MiB"),
    "a declared upload": (IMPORTS, lambda: b"", {"Content-Length": str(257 * MIB)}, 413, "over 256 MiB"),
    "an endless upload": (IMPORTS, endless, {}, 413, "needs a Content-Length"),
    "a page that poses as an upload": (
        "/invitations/imports",
        lambda: b"",
        {"Content-Length": "9000000"},
        413,
        "4 MiB",
    ),
    "a long form field": (IMPORTS, lambda: FIELD + b"a" * 5 * MIB + b"\r\n--x--", FORM, 413, "over 4 MiB"),
    "many form fields": (IMPORTS, lambda: (FIELD + b"a\r\n") * 1100 + b"--x--", FORM, 413, "1,000 fields"),
    "a gzip bomb": (ENTRIES, lambda: gzip.compress(b" " * 64 * MIB, 1), {}, 413, "Unpacked"),
    "many rows": (GLUCOSE, lambda: [0] * 20_001, {}, 413, "20,000 records"),
    "many values": (GLUCOSE, lambda: b"[" + b"{}," * MIB + b"0]", {}, 413, "1,000,000 commas"),
    "many Nightscout values": (ENTRIES, lambda: gzip.compress(b"[" + b"{}," * 5 * MIB + b"0]", 1), {}, 413, "commas"),
    "nesting": (GLUCOSE, lambda: b"[" * 33 + b"]" * 33, {}, 400, "more than 32 levels"),
    "endless nesting": (GLUCOSE, lambda: b"[" * 500_000, {}, 400, "nested too deeply"),
    "endless Nightscout nesting": (ENTRIES, lambda: b"[" * 500_000, {}, 400, "nested too deeply"),
    "a long header": (GLUCOSE, lambda: b"", {"Cookie": "a" * 66_000}, 431, "over 64 KiB"),
    "a long address": (f"{GLUCOSE}?{'a' * 66_000}", lambda: b"", {}, 431, "over 64 KiB"),
}


@pytest.mark.parametrize("case", TOO_MUCH)
def test_input_past_a_limit_is_refused_with_the_reason_and_a_low_still_gets_in(caller, case):
    path, body, headers, status, reason = TOO_MUCH[case]
    answer = caller.send("POST", path, body(), **headers)
    assert (answer.status, reason in answer.text) == (status, True), answer.text
    assert caller.upload_a_low() in (200, 201)


def test_an_endless_header_is_cut_off(caller):
    with caller.connect() as connection:
        connection.sendall(b"GET /healthz HTTP/1.1\r\nCookie: ")
        with pytest.raises(ConnectionError):
            list(map(connection.sendall, endless(b"a" * MIB)))
    assert caller.upload_a_low() in (200, 201)


def test_large_bodies_that_never_finish_cannot_fill_the_memory_or_keep_a_low_out(caller):
    head = f"POST {ENTRIES} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {16 * MIB}\r\n\r\n".encode()
    with ExitStack() as stack:
        for _ in range(24):
            connection = stack.enter_context(caller.connect())
            connection.sendall(head + b" " * 15 * MIB)
        assert b"429 Too Many" in connection.recv(1000)
        assert caller.upload_a_low() in (200, 201)
    eventually(lambda: caller.send("POST", ENTRIES, b"[]" + b" " * 15 * MIB).status == 200)


def test_a_long_socket_message_closes_the_socket(caller):
    with caller.redis, caller.server.socket() as stream:
        stream.send("a" * 5000)
        with pytest.raises(ConnectionClosed) as closed:
            stream.recv(30)
    assert closed.value.rcvd.code == 1009


def test_a_flood_without_a_login_is_refused_but_not_a_device_at_its_address(caller):
    flooding = {"X-Forwarded-For": "127.0.0.9"}
    assert any(caller.send("GET", "/logout", **flooding).status == 429 for _ in range(3000))
    assert caller.send("POST", GLUCOSE, readings([45]), **flooding).status in (200, 201)
    assert caller.send("GET", "/login", **{"X-Forwarded-For": "127.0.0.10"}).status == 200


def test_only_the_trusted_proxy_is_believed_and_plain_http_is_sent_to_the_site(caller):
    answer = caller.send("GET", "/login", Host="lifelog.example.org")
    assert (answer.status, "Secure" in answer.headers["Set-Cookie"]) == (200, True)
    assert "max-age=31536000" in answer.headers["Strict-Transport-Security"]
    answer = caller.send("GET", "/login", source="127.0.0.1")
    assert (answer.status, answer.headers["Location"]) == (301, f"{SITE}/login")
    assert requests.get(f"{caller.server.url}/healthz", allow_redirects=False, timeout=30).status_code == 503


def test_the_deployment_check_is_clean(caller):
    command = [sys.executable, MANAGE, "check", "--deploy", "--fail-level", "WARNING"]
    checked = subprocess.run(command, env=caller.server.environment, capture_output=True, text=True)
    assert "no issues (0 silenced)" in checked.stdout, checked.stderr
