"""Each fault on the way to a person, with 45 mg/dL uploaded during it. Someone is woken, and the fault is known."""

from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from types import SimpleNamespace

import pytest
from django.test import Client

from lifelog.accounts.models import User
from lifelog.delivery.channels.results import ask
from lifelog.delivery.senders import deliveries_send_here
from tests.lifelog.clients import register, share
from tests.lifelog.devices import KEY, add, subscribe
from tests.stand_ins import HANG

PAT, BROKEN = "pat@example.com", "Alarms are not reaching one of your devices"


@pytest.fixture
def home(night, push, firebase, pushover, ntfy, relay, settings):
    """A patient with no device yet, and a follower on ntfy who would usually hear after 10 minutes."""
    follower = register("follower@example.com")
    share(night.api, follower)
    add(follower, "ntfy", topic="follower")
    services = {"push": push, "firebase": firebase, "pushover": pushover, "ntfy": ntfy, "relay": relay}
    return SimpleNamespace(api=night.api, night=night, settings=settings, **services)


# Each sets a fault up, and returns a function that gives the titles that reached the patient's device.


def browser(*answers, is_apple=False):
    def set_up(home):
        endpoint, home.push.is_apple = subscribe(home.api, home.push), is_apple
        home.settings.DELIVERY_TIMEOUT_S = 0.5 if HANG in answers else 30
        home.push.answers[endpoint] += answers
        return lambda: [each["payload"]["title"] for each in home.push.accepted(endpoint)]

    return set_up


def app(*answers, code=None):
    def set_up(home):
        add(home.api, "fcm", token="phone")
        home.firebase.answers["phone"] += answers
        home.firebase.codes = {answers[0]: code} if code else {}
        return lambda: [each["payload"]["title"] for each in home.firebase.accepted("phone")]

    return set_up


def on_pushover(*answers):
    def set_up(home):
        add(home.api, "pushover", user_key=KEY)
        home.pushover.answers[KEY] += answers
        return lambda: [each["title"] for each in home.pushover.ringing(KEY)]

    return set_up


def on_ntfy(*answers):
    def set_up(home):
        add(home.api, "ntfy", topic="pat")
        home.ntfy.answers["pat"] += answers
        return lambda: [each["title"] for each in home.ntfy.showing("pat")]

    return set_up


def subjects(home, address):
    return [each["Subject"] for each in home.relay.received[address]]


def no_device(home):
    return list


def renewed_subscription(home):
    home.push.answers[subscribe(home.api, home.push)].append(410)
    new = home.push.subscribe(home.api.get("/v1/channels").json()["vapid_public_key"])
    assert home.api.post("/v1/devices/renew", new).status_code == 200
    return lambda: [each["payload"]["title"] for each in home.push.accepted(new["endpoint"])]


def changed_address(home):
    add(home.api, "email")
    operator = Client()
    operator.force_login(User.objects.create_superuser("operator@example.com"))
    change = {"email": "new@example.com", "is_active": "on"}
    assert operator.post(f"/admin/accounts/user/{home.api.user_id}/change/", change).status_code == 302
    add(register(PAT), "email")  # whoever takes the old address takes nothing with it
    return lambda: subjects(home, "new@example.com")


def unconfirmed_address(home):
    User.objects.update(confirmed_email="")
    add(home.api, "email")
    for _ in range(5):
        home.api.post("/v1/devices/test")
    home.relay.received.clear()
    return lambda: subjects(home, PAT)


def mail_server_is_busy(home):
    add(home.api, "email")
    home.relay.answers.append("451 Later")
    return lambda: subjects(home, PAT)


# The seconds within which the patient's own device has the alarm, and not before which, if a service asks for a pause.
GETS_THROUGH = {
    "Apple refuses Topic, and a contact at localhost": (browser(is_apple=True), 0, 0),
    "Windows throttles with 406": (browser((406, {"Retry-After": "20"})), 20, 20),
    "a push service answers 429": (browser(429), 0, 5),
    "a push service hangs once": (browser(HANG), 0, 5),
    "the browser has changed its subscription": (renewed_subscription, 0, 0),
    "Firebase is over its quota": (app(429), 60, 60),
    "Firebase wants a new access token": (app(401), 0, 5),
    "Pushover is down for a moment": (on_pushover(500), 5, 5),
    "ntfy answers 429": (on_ntfy(429), 0, 5),
    "the mail server is busy": (mail_server_is_busy, 0, 5),
    "the address has changed": (changed_address, 0, 0),
    "the address is unconfirmed, and tests have used up their cap": (unconfirmed_address, 0, 0),
}
# The seconds within which the follower is woken instead, and what the patient is then emailed.
IS_KNOWN = {
    "no device": (no_device, 0, None),
    "a push is refused": (browser(403), 60, "HTTP 403"),
    "the device is retired": (browser(410), 60, "no longer exists"),
    "a push service keeps failing": (browser(*[503] * 20), 60, "not taking messages"),
    "a push service keeps hanging": (browser(*[HANG] * 20), 60, "Timeout"),
    "Apple refuses Firebase's key": (app(401, code="THIRD_PARTY_AUTH_ERROR"), 60, "THIRD_PARTY_AUTH_ERROR"),
    "Pushover knows no such user": (on_pushover(400), 60, "no active device"),
    "Pushover's messages are used up": (on_pushover(429), 60, "used up"),
    "ntfy wants a login": (on_ntfy(403), 60, "HTTP 403"),
}


@pytest.mark.parametrize("fault", [*GETS_THROUGH, *IS_KNOWN])
def test_45_mg_dl_during_a_fault_wakes_someone(home, fault, caplog):
    arrived = (GETS_THROUGH | IS_KNOWN)[fault][0](home)
    home.night.read(45, step_min=0)
    if fault in GETS_THROUGH:
        _, soonest_s, latest_s = GETS_THROUGH[fault]
        waited_s = 0
        while not arrived() and waited_s < latest_s:
            waited_s, home.night.now = waited_s + 5, home.night.now + timedelta(seconds=5)
            deliveries_send_here()
        assert (arrived(), waited_s >= soonest_s) == (["Urgent low"], True)
        home.night.wait(2)
        assert home.ntfy.received["follower"] == []
        assert fault != "the address has changed" or subjects(home, PAT) == []
        return

    _, within_s, reason = IS_KNOWN[fault]
    home.night.wait(within_s // 60)
    assert [(each["title"], each["priority"]) for each in home.ntfy.showing("follower")] == [(f"{PAT}: Urgent low", 5)]
    home.night.wait(3)
    own = home.api.get("reach").json()["people"][0]
    assert (arrived(), own["reach"]) == ([], "failing" if reason else "no_device")
    if reason:
        (email,) = home.relay.received[PAT]
        assert (email["Subject"], reason in email.get_content(), reason in caplog.text) == (BROKEN, True, True)
        assert len(home.firebase.access_tokens) <= 1


def test_a_sender_keeps_its_connection_to_a_service_but_no_cookie():
    seen = []

    class Service(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_POST(self):
            seen.append((self.client_address, self.headers["Cookie"]))
            self.close_connection = len(seen) == 2
            self.send_response(201)
            self.send_header("Set-Cookie", "who=first")
            self.send_header("Content-Length", "0")
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Service) as service:
        Thread(target=service.serve_forever, args=[0.01], daemon=True).start()
        statuses = [ask("POST", f"http://127.0.0.1:{service.server_port}/").status for _ in range(2)]
        service.shutdown()
    assert (statuses, seen) == ([201, 201], [(seen[0][0], None)] * 2)
