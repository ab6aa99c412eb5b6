"""Dexcom Share and LibreLinkUp on loopback, for the benchmark and the tests.

The tests run `pydexcom` and `pylibrelinkup` against these, to check that they answer as those clients expect.
"""

import hashlib
import json
import socket
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple, Self
from urllib.parse import parse_qsl, urlsplit
from uuid import uuid4

DEXCOM_APPLICATIONS = {"jp": "d8665ade-9673-4e27-9ff6-92db4ce13d13", "": "d89443d2-327c-4a6f-89e5-496bbb0317db"}
LOCKS_AFTER = 3


class Asked(NamedTuple):
    path: str
    query: dict[str, str]
    headers: Any
    body: Any


class Reply(NamedTuple):
    body: Any  # bytes go as they are
    status: int = 200
    headers: Mapping[str, str] = {}


class LoopbackServer(ThreadingHTTPServer):
    request_queue_size = 1024

    def __init__(self, bound: socket.socket | None = None) -> None:
        super().__init__(("127.0.0.1", 0), _Handler, bind_and_activate=bound is None)
        if bound:
            self.socket.close()
            self.socket = bound.dup()
            self.server_activate()
        self.url, self.closing = f"http://127.0.0.1:{self.socket.getsockname()[1]}", threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_: Any) -> None:
        self.closing.set()
        self.shutdown()
        self.server_close()

    def reply(self, asked: Asked) -> Reply:
        raise NotImplementedError


class _Handler(BaseHTTPRequestHandler):
    server: LoopbackServer

    def do_GET(self) -> None:
        parts, sent = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = sent if "Content-Encoding" in self.headers else json.loads(sent or "{}")
        reply = self.server.reply(Asked(parts.path, dict(parse_qsl(parts.query)), self.headers, body))
        content = reply.body if isinstance(reply.body, bytes) else json.dumps(reply.body).encode()
        with suppress(OSError):
            self.send_response(reply.status)
            for name, value in {"Content-Type": "application/json", **reply.headers}.items():
                self.send_header(name, value)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_POST = do_GET

    def log_message(self, *_: Any) -> None:
        pass


@dataclass
class Wearer:
    name: str = "Pat Example"
    id: str = field(default_factory=lambda: str(uuid4()))
    readings: list[tuple[datetime, float]] = field(default_factory=list)  # oldest first
    history: list[tuple[datetime, float]] = field(default_factory=list)  # LibreLinkUp's graph
    withheld_until: dict[datetime, float] = field(default_factory=dict)  # by reading; as `time.time` gives it

    def offered(self) -> list[tuple[datetime, float]]:
        now = time.time()
        return [each for each in self.readings if self.withheld_until.get(each[0], 0) <= now]


@dataclass
class Account:
    password: str
    wearers: list[Wearer] = field(default_factory=lambda: [Wearer()])
    region: str = ""
    id: str = field(default_factory=lambda: str(uuid4()))
    step: str = ""  # what LibreLinkUp's app wants done first
    hangs: bool = False
    next_replies: list[Reply] = field(default_factory=list)
    wrong_passwords: int = 0
    logins: int = 0
    requests: int = 0
    session: str = ""


class Vendors(LoopbackServer):
    """Both services. Under /REGION, LibreLinkUp is that region's, and sends the accounts of others away."""

    def __init__(self, bound: socket.socket | None = None) -> None:
        super().__init__(bound)
        self.accounts: dict[str, Account] = {}
        self._known_by: dict[str, Account] = {}
        self.least_version = "4.16.0"

    def account(self, username: str, password: str, **more: Any) -> Account:
        account = self.accounts[username] = Account(password, **more)
        self._known_by[account.id] = account
        return account

    def reply(self, asked: Asked) -> Reply:
        token = asked.query.get("sessionId") or asked.headers.get("Authorization", "").removeprefix("Bearer ")
        named = self.accounts.get(asked.body.get("accountName") or asked.body.get("email"))
        account = named or self._known_by.get(asked.body.get("accountId") or token)
        if account:
            account.requests += 1
            if account.hangs:
                self.closing.wait(120)
            if account.next_replies:
                return account.next_replies.pop(0)
        in_session = account if account and token == account.session else None
        if asked.path.startswith("/ShareWebServices/Services/"):
            return self._dexcom(asked, account, in_session)
        return self._libre(asked, account, in_session)

    def _session_open(self, account: Account) -> str:
        account.session, account.logins = str(uuid4()), account.logins + 1
        self._known_by[account.session] = account
        return account.session

    def _dexcom(self, asked: Asked, account: Account | None, in_session: Account | None) -> Reply:
        call = asked.path.removeprefix("/ShareWebServices/Services/")
        if call == "Publisher/ReadPublisherLatestGlucoseValues":
            minutes, most = int(asked.query["minutes"]), int(asked.query["maxCount"])
            if not in_session:
                return _dexcom_error("SessionNotValid" if account else "SessionIdNotFound")
            if minutes > 1440 or most > 288:
                return _dexcom_error("InvalidArgument")
            since = datetime.now(UTC) - timedelta(minutes=minutes)
            readings = [each for each in reversed(in_session.wearers[0].offered()) if each[0] > since]
            return Reply([_dexcom_reading(*each) for each in readings[:most]])
        if call not in ("General/AuthenticatePublisherAccount", "General/LoginPublisherAccountById"):
            return Reply(b"Not found", 404)
        if not account or asked.body["applicationId"] != DEXCOM_APPLICATIONS["jp" if account.region == "jp" else ""]:
            return _dexcom_error("AccountPasswordInvalid")
        if account.wrong_passwords >= LOCKS_AFTER:
            return _dexcom_error("SSO_AuthenticateMaxAttemptsExceeded")
        if asked.body["password"] != account.password:
            account.wrong_passwords += 1
            return _dexcom_error("AccountPasswordInvalid")
        return Reply(self._session_open(account) if "accountId" in asked.body else account.id)

    def _libre(self, asked: Asked, account: Account | None, in_session: Account | None) -> Reply:
        region, _, call = asked.path.partition("/llu/")
        if asked.headers.get("product") != "llu.android":
            return Reply({"message": "RequiredHeaderMissing"}, 400)
        if call == "auth/login":
            return self._libre_login(account, asked.body.get("password"), region.strip("/"))
        if not in_session:
            return Reply({"message": "invalid or expired jwt"}, 401)
        if _numbers(asked.headers.get("version", "0")) < _numbers(self.least_version):
            return Reply({"status": 920, "data": {"minimumVersion": self.least_version}}, 403)
        if asked.headers.get("Account-Id") != hashlib.sha256(in_session.id.encode()).hexdigest():
            return Reply({"message": "RequiredHeaderMissing"}, 400)
        found = {"status": 0, "ticket": {"token": in_session.session}}
        if call == "connections":
            return Reply(found | {"data": [_libre_connection(each) for each in in_session.wearers]})
        for wearer in in_session.wearers:
            if call == f"connections/{wearer.id}/graph":
                graph = [_libre_reading(*each) for each in wearer.history]
                data = {"connection": _libre_connection(wearer), "activeSensors": [], "graphData": graph}
                return Reply(found | {"data": data})
        return Reply({"status": 4, "error": {"message": "couldNotLoadPatient"}})

    def _libre_login(self, account: Account | None, password: str, region: str) -> Reply:
        if account and account.wrong_passwords >= LOCKS_AFTER:
            lock = {"failures": LOCKS_AFTER, "interval": 60, "lockout": 300}
            return Reply({"status": 429, "data": {"code": 60, "data": lock, "message": "locked"}})
        if not account or password != account.password:
            if account:
                account.wrong_passwords += 1
            return Reply({"status": 2, "error": {"message": "notAuthenticated"}})
        if account.region not in ("", region):
            return Reply({"status": 0, "data": {"redirect": True, "region": account.region}})
        if account.step:
            return Reply({"status": 4, "data": {"step": {"type": account.step}}})
        user: dict[str, Any] = {"id": account.id, "emailDay": [], "system": {"messages": {}}}
        user |= {name: {} for name in ("details", "programs", "practices", "devices", "consents")}
        user |= dict.fromkeys(("created", "lastLogin", "dateOfBirth"), 0)
        data = {"user": user, "messages": {}, "notifications": {}, "invitations": None}
        return Reply({"status": 0, "data": data | {"authTicket": {"token": self._session_open(account)}}})


def _numbers(version: str) -> list[int]:
    return [int(each) for each in version.split(".")]


def _dexcom_error(code: str) -> Reply:
    return Reply({"Code": code, "Message": "The request failed."}, 500)


def _dexcom_reading(taken_at: datetime, mg_dl: float) -> dict[str, Any]:
    ms = round(taken_at.timestamp() * 1000)
    return {"WT": f"Date({ms})", "ST": f"Date({ms})", "DT": f"Date({ms}-0400)", "Value": mg_dl, "Trend": "Flat"}


def _libre_reading(taken_at: datetime, mg_dl: float) -> dict[str, Any]:
    """From an account in mmol/L, two hours east of Greenwich."""
    times = {"FactoryTimestamp": taken_at, "Timestamp": taken_at + timedelta(hours=2)}
    written = {
        name: f"{at.month}/{at.day}/{at.year} {at.hour % 12 or 12}:{at:%M:%S} {'PM' if at.hour >= 12 else 'AM'}"
        for name, at in times.items()
    }
    values = {"ValueInMgPerDl": mg_dl, "Value": round(mg_dl / 18, 1), "GlucoseUnits": 0, "TrendArrow": 3}
    return written | values | {"isLow": mg_dl <= 40, "isHigh": mg_dl >= 500}


def _libre_connection(wearer: Wearer) -> dict[str, Any]:
    first_name, _, last_name = wearer.name.partition(" ")
    newest = _libre_reading(*offered[-1]) if (offered := wearer.offered()) else None
    return {
        **{"id": str(uuid4()), "patientId": wearer.id, "firstName": first_name, "lastName": last_name},
        **{"glucoseMeasurement": newest, "glucoseItem": newest, "glucoseAlarm": None, "sensor": {}},
        "alarmRules": {name: {} for name in ("h", "f", "l", "nd", "std")},
        "patientDevice": {"fixedLowAlarmValues": {}},
    }
