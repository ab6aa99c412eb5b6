import logging
import subprocess
import sys

import pytest
from django.test import Client

from lifelog.assessment import services
from lifelog.operations.logs import DiscreetFormatter
from lifelog.web.views import logins
from tests.lifelog.clients import readings

PLANTED = "Zebedee"


@pytest.fixture
def log(caplog):
    caplog.handler.setFormatter(DiscreetFormatter())
    caplog.set_level(logging.INFO)
    return caplog


def test_a_failed_request_is_logged_by_its_route_with_every_cause(log, monkeypatch, db):
    def fail(token):
        try:
            float(token)
        except ValueError as error:
            raise ExceptionGroup(token, [KeyError(token)]) from error

    monkeypatch.setattr(logins, "invitation_find", fail)
    assert Client(raise_request_exception=False).get(f"/invitations/{PLANTED}?also={PLANTED}").status_code == 500
    assert Client().get(f"/{PLANTED}", headers={"Host": PLANTED}).status_code == 400
    wanted = [
        "500 at /invitations/<str:token>",
        "in fail\n    float(token)",
        "ValueError\nwhich led to",
        "DisallowedHost",
    ]
    assert [each for each in wanted if each not in log.text] == []
    assert PLANTED.lower() not in log.text.lower()


def test_a_failed_task_is_logged_by_its_name(log, api, monkeypatch):
    def fail(**_):
        raise RuntimeError(PLANTED)

    monkeypatch.setattr(services, "alerts_judge_together", fail)
    api.post("glucose", readings([123.456]))
    assert all(each in log.text for each in ("Task lifelog.forecasts.tasks.assess", "RuntimeError"))
    assert not any(each in log.text for each in (PLANTED, "123.456"))


@pytest.mark.parametrize(
    ("library", "arguments", "shown"),
    [
        ("lifelog.alerts", ("Patient %s: %r", "an-id", KeyError(PLANTED)), "Patient an-id: KeyError"),
        (
            "uvicorn.error",
            ('%s - "WebSocket %s" %d', "10.0.0.1", "/?token=a", 403),
            '[hidden] - "WebSocket [hidden]" [hidden]',
        ),
        (
            "celery.worker",
            ("No %s: %s", "redis://:a@b", OSError(111, PLANTED)),
            "No [hidden]: ConnectionRefusedError: Connection refused",
        ),
        ("celery.app.trace", ("%(name)s with %(args)s", {"name": "assess", "args": PLANTED}), "assess with [hidden]"),
        (
            "asyncio",
            (f"Exception in callback send({PLANTED})\nhandle: {PLANTED}",),
            "Exception in callback send[hidden]",
        ),
        (
            "other",
            (f"Refused '{PLANTED} Smith' at 54.5 for pat@example.com",),
            "Refused [hidden] at [hidden] for [hidden]",
        ),
        ("other", ("%s and %s", PLANTED), "[hidden] and [hidden]"),
        ("other", ({"name": PLANTED},), "[hidden]"),
    ],
)
def test_only_our_own_arguments_are_shown(library, arguments, shown):
    record = logging.LogRecord(library, logging.ERROR, "", 0, arguments[0], arguments[1:], None)
    assert DiscreetFormatter().format(record) == shown


def test_what_nobody_catches_is_held_to_the_same_rule():
    program = f"""
import logging, threading, warnings
from lifelog.operations import logs
value = "{PLANTED}"
logging.basicConfig()
logging.root.handlers[0].setFormatter(logs.DiscreetFormatter())
logs.log_the_uncaught()
warnings.warn(value, RuntimeWarning)
thread = threading.Thread(target=int, args=[value])
thread.start()
thread.join()
dict()[value]
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert all(each in result.stderr for each in ("RuntimeWarning at", "ValueError", "KeyError"))
    assert (result.returncode, PLANTED in result.stderr) == (1, False)
