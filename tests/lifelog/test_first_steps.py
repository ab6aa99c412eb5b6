import re
from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps
from django.test import Client
from django.utils import timezone

from lifelog.accounts.models import User
from lifelog.delivery.models import Delivery, Device, Progress
from lifelog.diary.models import Reading
from lifelog.sharing.models import Invitation
from tests.lifelog.clients import ago, readings, register, share
from tests.lifelog.devices import add, subscribe


@pytest.fixture
def api(db):
    """Without real commits, so that nothing is assessed or sent."""
    return register("pat@example.com")


def browser_of(api):
    client = Client()
    client.force_login(User.objects.get(pk=api.user_id))
    return client


def states(api, patient="me"):
    return re.findall(r'<li class="(\w+)"><details', browser_of(api).get(f"/patients/{patient}/start").text)


def answer(api, given, patient="me"):
    assert browser_of(api).post(f"/patients/{patient}/start/answer", {"answer": given}).status_code == 302


def shown(api, path="/"):
    """The list, the link to it, or None."""
    page = browser_of(api).get(path, follow=True)
    assert page.status_code == 200
    return next(iter(re.findall(r'id="(first-steps|first-steps-link)"', page.text)), None)


def send_test(api, progress):
    Delivery.objects.all().delete()
    assert api.post("/v1/devices/test", {}).status_code == 202
    Delivery.objects.update(progress=progress, detail="HTTP 403" if progress == Progress.FAILED else "")


def test_only_a_live_sensor_reading_ticks_the_first_step(api):
    assert (shown(api), states(api)) == ("first-steps", ["open"] * 4)
    api.post("glucose", readings([130]))
    Reading.objects.update(source="import:1")
    api.post("glucose", [{"time": ago(2), "mg_dl": 110, "kind": "fingerstick"}, {"time": ago(600), "mg_dl": 120}])
    assert states(api)[0] == "open"
    api.post("glucose", readings([112], last_ago_min=5))
    assert states(api)[0] == "done"
    assert shown(api) == shown(api, "/patients/me/settings/connections") == "first-steps-link"


def test_an_alarm_counts_as_heard_only_if_it_was_sent_to_a_device_that_is_still_there(api, push, settings):
    settings.EMAIL_ENABLED = True
    add(api, "email")
    send_test(api, Progress.SENT)
    answer(api, "heard")
    assert states(api)[1:3] == ["open", "open"]

    subscribe(api, push)
    for progress in (Progress.PENDING, Progress.FAILED):
        send_test(api, progress)
        answer(api, "heard")
        assert states(api)[1:3] == ["done", "open"]
    assert "did not get through. HTTP 403" in browser_of(api).get("/patients/me/start").text
    send_test(api, Progress.SENT)
    assert states(api)[2] == "open"
    answer(api, "heard")
    assert states(api)[1:3] == ["done", "done"]

    Device.objects.update(retired_at=timezone.now())
    assert states(api)[1:3] == ["open", "open"]
    subscribe(api, push)
    answer(api, "heard")  # from a page that was left open
    assert states(api)[1:3] == ["done", "open"]


def test_the_last_step_wants_someone_who_can_be_woken(api):
    share(api, register("dietitian@example.com"), "dietitian")
    api.post("invitations", {"role": "dietitian"})
    assert states(api)[3] == "open"
    api.post("invitations", {"role": "follower"})
    assert states(api)[3] == "done"
    Invitation.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    assert states(api)[3] == "open"
    share(api, register("friend@example.com"))
    assert states(api)[3] == "done"
    assert "an alarm will not reach them" in browser_of(api).get("/patients/me/start").text


def test_steps_can_be_skipped_and_the_list_hidden_and_found_again(api):
    for given in ("skip sensor", "skip sensor", "skip nonsense", "skip", "", "skip invite"):
        answer(api, given)
    assert states(api) == ["skipped", "open", "open", "skipped"]
    api.post("glucose", readings([112]))
    assert (states(api)[0], shown(api)) == ("done", "first-steps-link")
    answer(api, "hide")
    assert shown(api) is None
    assert f'href="/patients/{api.patient_id}/start"' in browser_of(api).get("/account").text


def test_a_parent_is_led_through_the_childs_diary_and_guests_through_none(api):
    child = api.post("/v1/patients", {"name": "Kit", "timezone": "UTC"}).json()["id"]
    assert "Set up alarms for Kit" in browser_of(api).get("/", follow=True).text
    assert shown(api, "/patients/me") is None
    api.post(f"/v1/patients/{child}/glucose", readings([112]))
    assert (states(api, child)[0], states(api)[0]) == ("done", "open")
    for role in ("caregiver", "follower", "dietitian"):
        guest = register(f"{role}@example.com")
        share(api, guest, role, patient=child)
        assert [shown(guest, path) for path in ("/", "/patients/me", f"/patients/{child}")] == [None] * 3
    kept = guest.post("/v1/kept-records", {"name": "Rae", "timezone": "UTC"}).json()["id"]
    assert shown(guest, f"/patients/{kept}") is None


def test_an_upgrade_hides_it_from_those_who_have_a_device(api, push):
    newcomer = register("new@example.com")
    subscribe(api, push)
    import_module("lifelog.web.migrations.0001_initial").hide_from_those_set_up(apps, None)
    assert (shown(api), shown(newcomer)) == (None, "first-steps")
