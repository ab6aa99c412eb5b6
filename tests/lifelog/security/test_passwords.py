import re
from datetime import timedelta

import pytest
from django.db.models import F
from django.test import Client

from lifelog.accounts.authentication import session_id
from lifelog.accounts.models import Membership, Tally, User
from lifelog.delivery.models import Device
from tests.lifelog.clients import PASSWORD, Api, places, readings, register
from tests.lifelog.nightscout.apps import App

EMAIL, NEW = "pat@example.com", "another long password"
HOME, AWAY = "127.0.0.1", "127.0.0.2"


def log_in(password=PASSWORD, address=HOME, email=EMAIL):
    body = {"email": email, "password": password}
    return Client(REMOTE_ADDR=address).post("/v1/auth/login", body, "application/json")


def browser():
    """Logged in, with notifications on."""
    client = Client()
    client.post("/login", {"username": EMAIL, "password": PASSWORD})
    login_id = session_id(client.session.session_key)
    Device.objects.create(user=User.objects.get(), channel="web_push", address=login_id, session_id=login_id)
    return client


def reset_link(mailoutbox, address=HOME):
    answer = Client(REMOTE_ADDR=address).post("/v1/auth/password/reset", {"email": EMAIL}, "application/json")
    assert answer.status_code == 202
    return dict(zip(("uid", "token"), re.search(r"http://\S+", mailoutbox[-1].body)[0].split("/")[-2:], strict=True))


def new_on_page(choice):
    return {"new_password1": NEW, "new_password2": NEW, "log_out_others": choice}


PASSWORD_CHECKS = {
    "login": lambda api, page, guess: log_in(guess),
    "login page": lambda api, page, guess: Client().post("/login", {"username": EMAIL.upper(), "password": guess}),
    "change": lambda api, page, guess: api.post(
        "/v1/auth/password", {"password": guess, "new_password": NEW, "log_out_others": False}
    ),
    "change page": lambda api, page, guess: page.post("/password", new_on_page("keep") | {"old_password": guess}),
    "delete account": lambda api, page, guess: api.post("/v1/account/delete", {"password": guess}),
    "delete patient": lambda api, page, guess: api.post("delete", {"password": guess}),
}


@pytest.mark.parametrize("place", PASSWORD_CHECKS)
def test_ten_wrong_passwords_anywhere_lock_out_even_the_right_one_but_no_device(api, place):
    page, uploader = browser(), App(api)
    assert 429 not in [PASSWORD_CHECKS[place](api, page, "a wrong guess").status_code for _ in range(10)]
    for check in PASSWORD_CHECKS.values():
        refusal = check(api, page, PASSWORD)
        assert (refusal.status_code, "Too many wrong passwords" in refusal.text) == (429, True)
        assert 800 < int(refusal["Retry-After"]) <= 900
    assert api.post("glucose", readings([50])).status_code == 201
    assert page.get("/account").status_code == uploader.send("GET", "entries").status_code == 200
    assert log_in(address=AWAY).status_code == 200
    Tally.objects.update(ends_at=F("ends_at") - timedelta(minutes=15))
    assert log_in().status_code == 200


def test_right_passwords_never_count_and_wipe_the_slate(api):
    for _ in range(2):
        assert [log_in("wrong", AWAY).status_code for _ in range(9)] == [401] * 9
        assert log_in(address=AWAY).status_code == 200


def test_guesses_from_many_addresses_stop_but_the_owner_gets_in(api, settings, mailoutbox):
    settings.EMAIL_ENABLED = True
    assert [log_in("wrong", f"127.0.1.{n}").status_code for n in range(51)] == [401] * 50 + [429]
    assert (log_in(address=HOME).status_code, log_in(address=AWAY).status_code) == (200, 429)
    body = reset_link(mailoutbox, AWAY) | {"new_password": NEW, "log_out_others": False}
    Client(REMOTE_ADDR=AWAY).post("/v1/auth/password/reset/confirm", body, "application/json")
    assert log_in(NEW, AWAY).status_code == 200


def test_one_address_cannot_try_many_accounts_nor_lock_out_those_who_share_it(api):
    assert [log_in(email=f"{n}@example.com").status_code for n in range(101)] == [401] * 100 + [429]
    assert log_in().status_code == 200
    assert "example" not in str(list(Tally.objects.values()))


def test_an_ipv6_subscriber_is_one_address(api):
    assert [log_in("wrong", f"2001:db8::{n}").status_code for n in range(11)][-2:] == [401, 429]
    assert log_in(address="2001:db8:0:1::1").status_code == 200


@pytest.mark.parametrize("log_out", [False, True])
@pytest.mark.parametrize("way", ["token", "page", "reset", "reset page"])
def test_a_new_password_keeps_or_ends_the_other_devices_as_chosen(api, settings, mailoutbox, way, log_out):
    settings.EMAIL_ENABLED = True
    phone, tablet, laptop, uploader = Api(log_in().json()["token"]), browser(), browser(), App(api)
    settings.FCM_CREDENTIALS = "never read, since nothing is sent"
    for each in (api, phone):
        each.post("/v1/devices", {"channel": "fcm", "token": each.token})
    api.post("/v1/devices", {"channel": "email"})

    body, form = {"new_password": NEW, "log_out_others": log_out}, new_on_page("log_out" if log_out else "keep")
    if way == "token":
        answer = api.post("/v1/auth/password", body | {"password": PASSWORD})
    elif way == "page":
        answer = laptop.post("/password", form | {"old_password": PASSWORD})
    elif way == "reset":
        answer = Api().post("/v1/auth/password/reset/confirm", body | reset_link(mailoutbox))
    else:
        client = Client()
        answer = client.post(client.get("/password/reset/{uid}/{token}".format(**reset_link(mailoutbox))).url, form)

    told = "get no alerts" if log_out else "keep their alerts"
    assert (answer.status_code, told in answer.text, told in mailoutbox[-1].body) == (200, True, True)
    assert (log_in().status_code, log_in(NEW).status_code) == (401, 200)
    devices = {"token": api, "phone": phone, "tablet": tablet, "page": laptop}
    logged_in = {name for name, each in devices.items() if each.get("/v1/account").status_code == 200}
    assert logged_in == ({way} & set(devices) if log_out else set(devices))
    assert Device.objects.exclude(channel="email").count() == len(logged_in)
    assert Device.objects.filter(channel="email").exists()
    assert uploader.send("GET", "entries").status_code == 200
    laptop.post("/logout")
    assert Device.objects.exclude(channel="email").count() == len(logged_in - {"page"})


def test_the_choice_must_be_made_and_the_password_must_be_good(api):
    answer = api.post("/v1/auth/password", {"password": PASSWORD, "new_password": "password"})
    assert places(answer) == [(None, "new_password"), (None, "log_out_others")]
    assert "required" in browser().post("/password", new_on_page("") | {"old_password": PASSWORD}).text
    assert log_in().status_code == 200


def test_a_reset_link_works_once_for_its_own_account_and_cannot_flood_a_mailbox(api, settings, mailoutbox):
    assert Api().post("/v1/auth/password/reset", {"email": EMAIL}).status_code == 404
    settings.EMAIL_ENABLED, settings.SITE_URL = True, "https://lifelog.example.org"
    emails = ["nobody@example.com", *[EMAIL.upper()] * 7]
    assert len({Api().post("/v1/auth/password/reset", {"email": each}).text for each in emails}) == 1
    assert [mail.to for mail in mailoutbox] == [[EMAIL]] * 5
    uid, token = re.search(r"https://lifelog.example.org/password/reset/(\S+)/(\S+)", mailoutbox[0].body).groups()
    register("other@example.com")
    Api().post("/v1/auth/password/reset", {"email": "other@example.com"})
    other_uid = re.search(r"reset/(\S+)/", mailoutbox[-1].body)[1]

    def confirm(uid):
        body = {"uid": uid, "token": token, "new_password": NEW, "log_out_others": False}
        return Api().post("/v1/auth/password/reset/confirm", body).status_code

    assert [confirm(each) for each in (other_uid, "é", "AAAA", uid, uid)] == [400, 400, 400, 200, 400]


@pytest.mark.parametrize("way", ["api", "page"])
def test_an_invitation_lets_one_person_past_closed_registration(api, settings, way):
    settings.REGISTRATION_OPEN = False
    token = api.post("invitations", {"role": "follower"}).json()["token"]
    assert "/signup?next=/invitations/" in Client().get(f"/invitations/{token}").text

    def sign_up(email, token):
        form = {"name": "A", "email": email, "password": PASSWORD, "timezone": "UTC", "display_unit": "mg/dL"}
        if way == "api":
            return Api().post("/v1/auth/register", form | {"invitation": token}).status_code < 400
        return Client().post("/signup", form | {"next": f"/invitations/{token}"}).status_code == 302

    attempts = [("a@example.com", ""), ("a@example.com", "guess"), (EMAIL, token), ("b@example.com", token)]
    assert [sign_up(*each) for each in [*attempts, ("c@example.com", token)]] == [False, False, False, True, False]
    assert User.objects.count() == 2
    assert Membership.objects.get(patient=api.patient_id, role="follower").user.email == "b@example.com"


def test_a_cookie_with_a_nul_never_reaches_the_database():
    answer = Client().get("/account", headers={"Cookie": r'sessionid="abcdefgh\000"'})  # this test has no database
    assert answer.url.startswith("/login")
