"""Suggestions, from upload to diary, with the shipped detectors."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from lifelog.alerts.models import Alert
from lifelog.celery import SLOW_QUEUE, app
from lifelog.delivery.models import Delivery
from lifelog.delivery.senders import deliveries_send_here
from lifelog.detections import scanning, tidying, wrist
from lifelog.detections.models import PersonalHead, Suggestion, WristMinute, WristPiece
from tests import motion
from tests.lifelog.clients import ago, places, readings, register, share
from tests.stand_ins import Firebase, PushService


@pytest.fixture(autouse=True)
def _no_forecasts(monkeypatch):
    monkeypatch.setattr("lifelog.assessment.services.forecasts_make", lambda *_, **__: None)


@pytest.fixture
def push(settings):
    with PushService() as service:
        settings.PUSH_SERVICES = [service.url]
        yield service


def subscribe(api, push):
    subscription = push.subscribe(api.get("/v1/channels").json()["vapid_public_key"])
    api.post("/v1/devices", {"channel": "web_push", **subscription})
    return push.received[subscription["endpoint"]]


def scanned(api):
    scanning.diaries_scan(now=datetime.now(UTC))
    deliveries_send_here()
    return api.results("suggestions")


def minutes_ago(time):
    return (datetime.now(UTC) - datetime.fromisoformat(time)).total_seconds() / 60


def whole_minutes_ago(minutes):
    return datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(minutes=minutes)


def eat(api, began_ago_min=10, minutes=5, **changes):
    body = motion.batch(motion.eating(minutes), whole_minutes_ago(began_ago_min).isoformat(), **changes)
    assert api.post("wrist-motion", body).status_code == 202
    return api.results("suggestions")


def answer(api, suggestion, verb, body=None):
    return api.post(f"suggestions/{suggestion['id']}/{verb}", body)


@pytest.mark.parametrize("signal", ["heart_rate", "steps"])
def test_a_workout_is_suggested_and_enters_the_diary_only_when_confirmed(api, signal):
    api.post("wearables", motion.workout(signal))
    (found,) = scanned(api)
    assert (found["kind"], found["state"], api.results("exercise")) == ("exercise", "open", [])
    assert (minutes_ago(found["start"]), minutes_ago(found["end"])) == pytest.approx((50, 10), abs=11)

    assert [answer(api, found, "confirm").json()["state"] for _ in range(2)] == ["confirmed"] * 2
    (logged,) = api.results("exercise")
    assert (logged["id"], logged["time"]) == (found["id"], found["start"])
    assert (answer(api, found, "dismiss").status_code, len(scanned(api))) == (409, 1)


def test_a_bout_that_goes_on_grows_its_suggestion_and_is_pushed_once(api, push):
    received, samples = subscribe(api, push), motion.workout("steps", minutes=150, ended_ago_min=0)
    api.post("wearables", samples[:-6])
    (first,) = scanned(api)
    api.post("wearables", samples[-6:])
    (second,) = scanned(api)
    assert (second["id"], second["start"], second["revision"]) == (first["id"], first["start"], 2)
    assert second["end"] > first["end"]
    assert [(each["payload"]["data"], each["urgency"]) for each in received] == [(first, "normal")]


def test_a_rise_is_suggested_once_as_its_readings_come_and_can_be_corrected(api):
    rise = motion.meal_rise()
    for rows in (rise[:-6], *([row] for row in rise[-6:])):
        api.post("glucose", rows)
        found = scanned(api)
    (meal,) = found
    assert (meal["detector"], 25 <= meal["carbs_g"] <= 90) == ("glucose_rise", True)
    assert minutes_ago(meal["start"]) == pytest.approx(55, abs=25)

    assert places(answer(api, meal, "confirm", {"carbs_g": -1})) == [(None, "carbs_g")]
    assert places(answer(api, meal, "confirm", {"intensity": "light"})) == [(None, "intensity")]
    assert places(answer(api, meal, "confirm", {"items": [{"fat_g": 1}]})) == [(0, "items[0].carbs_g")]
    assert answer(api, meal, "confirm", [1]).status_code == 400
    correction = {"carbs_g": 72, "time": ago(62), "name": "Pizza"}
    assert [answer(api, meal, "confirm", correction).status_code for _ in range(2)] == [200, 200]
    assert answer(api, meal, "confirm", {"carbs_g": 5}).status_code == 409
    (logged,) = api.results("meals")
    assert (logged["name"], logged["items"][0]["carbs_g"], round(minutes_ago(logged["time"]))) == ("Pizza", 72, 62)


def test_nothing_that_is_logged_is_suggested(api):
    api.post("meals", {"time": ago(55), "items": [{"carbs_g": 60}]})
    api.post("exercise", {"time": ago(70), "duration_min": 45})
    api.post("glucose", motion.meal_rise())
    api.post("wearables", motion.workout("steps"))
    assert (eat(api, began_ago_min=50), scanned(api)) == ([], [])


def test_logging_it_by_hand_withdraws_it_and_it_cannot_be_logged_twice(api):
    api.post("glucose", motion.meal_rise())
    (meal,) = scanned(api)
    api.post("meals", {"time": ago(55), "items": [{"carbs_g": 60}]})
    assert answer(api, meal, "confirm").status_code == 409
    assert ([each["state"] for each in scanned(api)], len(api.results("meals"))) == (["withdrawn"], 1)
    assert api.results("suggestions?state=open") == []


def test_a_dismissed_one_does_not_come_back(api):
    samples = motion.workout("steps")
    api.post("wearables", samples[:-4])
    answer(api, scanned(api)[0], "dismiss")
    api.post("wearables", samples[-4:])
    assert ([each["state"] for each in scanned(api)], api.results("exercise")) == (["dismissed"], [])


def test_old_history_is_not_asked_about_and_a_late_upload_is_not_pushed(api, push):
    received = subscribe(api, push)
    api.post("glucose", [row for hours in range(7, 60, 4) for row in motion.meal_rise(60 * hours)])
    assert scanned(api) == []
    api.post("glucose", motion.meal_rise(190))
    assert (len(scanned(api)), received) == (1, [])


def test_nothing_is_pushed_during_a_low(api, push):
    received = subscribe(api, push)
    api.post("glucose", readings([60]))
    api.post("wearables", motion.workout("steps"))
    assert len(scanned(api)) == 1
    assert [each["payload"]["type"] for each in received] == ["alert"]


def test_a_push_is_quiet_and_takes_none_of_the_alerts_senders_or_queue(api, settings, tmp_path):
    with Firebase(tmp_path) as firebase:
        settings.FCM_CREDENTIALS, settings.FCM_URL, settings.EMAIL_ENABLED = str(firebase.key_file), firebase.url, True
        api.post("/v1/devices", {"channel": "fcm", "token": "phone"})
        api.post("/v1/devices", {"channel": "email"})
        eat(api)
        deliveries_send_here()
    (message,) = firebase.received["phone"]
    assert (message["android"]["priority"], "sound" in message["apns"]["payload"]["aps"]) == ("NORMAL", False)
    assert Delivery.objects.get().service != "fcm"
    queues = {entry["options"]["queue"] for name, entry in app.conf.beat_schedule.items() if ".detections." in name}
    assert queues == {SLOW_QUEUE}


def test_only_those_who_keep_the_diary_are_asked(api, stranger, push):
    caregiver, follower = register("care@example.com"), register("follow@example.com")
    route, _ = share(api, caregiver, "caregiver"), share(api, follower)
    received = [subscribe(each, push) for each in (caregiver, follower)]
    (meal,) = eat(api)
    deliveries_send_here()
    assert [len(each) for each in received] == [1, 0]
    assert [each.get(f"{route}/suggestions").status_code for each in (caregiver, follower, stranger)] == [200, 403, 404]
    assert answer(stranger, meal, "confirm").status_code == 404
    assert caregiver.post(f"{route}/suggestions/{meal['id']}/confirm").status_code == 200


def test_quiet_diaries_share_a_few_queries_and_load_no_network(api, monkeypatch, caplog):
    for name in ("meal_detector", "activity_detector"):
        monkeypatch.setattr(scanning, name, None)
    counts = []
    for people in ([api], [register(f"{number}@example.com") for number in range(5)]):
        rows = readings([110, 112, 111, 113])
        for each in people:
            each.post("glucose", rows)
        with CaptureQueriesContext(connection) as queries:
            scanning.diaries_scan(now=datetime.now(UTC))
        counts.append(len(queries))
    assert (counts[0] == counts[1] < 12, caplog.records) == (True, [])


def test_a_failing_detector_stops_no_other(api, monkeypatch, caplog):
    monkeypatch.setattr(scanning, "meal_detector", None)
    api.post("glucose", motion.meal_rise())
    api.post("wearables", motion.workout("steps"))
    assert ([each["kind"] for each in scanned(api)], len(caplog.records)) == (["exercise"], 1)


def test_short_batches_in_any_order_make_one_meal_and_no_samples_stay(api):
    samples, start = motion.eating(4, rate_hz=25), whole_minutes_ago(10)
    for part in (3, 0, 1, 5, 2, 4):
        time = (start + timedelta(seconds=40 * part)).isoformat()
        api.post("wrist-motion", motion.batch(samples[1000 * part :][:1000], time, rate_hz=25))
    (meal,) = api.results("suggestions")
    assert [datetime.fromisoformat(meal[name]) - start for name in ("start", "end")] == [
        timedelta(0),
        timedelta(0, 240),
    ]
    assert (WristPiece.objects.count(), meal["carbs_g"]) == (0, None)
    answer(api, meal, "confirm")
    assert api.results("meals")[0]["items"][0]["carbs_g"] is None


def test_units_axes_and_a_repeat_change_nothing(api, stranger):
    samples = motion.eating(5)
    converted = motion.batch(samples / ([-9.80665] * 3 + [np.pi / 180] * 3), None)
    sensors = {name: converted[name] for name in ("accelerometer", "gyroscope")}
    eat(api)
    (first,) = eat(stranger, accelerometer_unit="g", gyroscope_unit="deg/s", axes="apple", **sensors)
    plain, other = (
        [np.frombuffer(each.embedding, "<f4") for each in WristMinute.objects.filter(patient=who.patient_id)]
        for who in (api, stranger)
    )
    assert np.abs(np.array(plain) - other).max() < 0.05
    assert api.post("wrist-motion", motion.batch(samples, first["start"])).status_code == 202
    assert len(api.results("suggestions")) == 1


def test_the_wrist_and_the_rise_of_one_meal_are_one_suggestion(api):
    (by_wrist,) = eat(api, began_ago_min=55, gyroscope=None)
    api.post("glucose", motion.meal_rise())
    (meal,) = scanned(api)
    assert (meal["id"], meal["start"], meal["carbs_g"] > 0) == (by_wrist["id"], by_wrist["start"], True)


def test_dismissals_teach_it_one_persons_habit(api, stranger):
    for began_ago_min in (600, 400):
        answer(api, eat(api, began_ago_min, minutes=12)[0], "dismiss")
    for who in (api, stranger):
        eat(who)
    latest = WristMinute.objects.order_by("minute")
    tuned, usual = (latest.filter(patient=who.patient_id).last().probability for who in (api, stranger))
    assert (tuned < 0.5 < usual, str(PersonalHead.objects.get().pk)) == (True, api.patient_id)


def test_a_batch_whose_task_was_lost_is_read_later(api, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(wrist, "_queue", lambda _: None)
        assert eat(api) == []
    wrist.motion_requeue(now=datetime.now(UTC) + timedelta(minutes=1))
    assert len(api.results("suggestions")) == 1


def test_nothing_piles_up_but_answered_minutes(api, push):
    subscribe(api, push)
    answer(api, eat(api, 100)[0], "confirm")
    eat(api, minutes=4.25)
    counts = []
    for later in (timedelta(0), timedelta(minutes=11), timedelta(days=2)):
        tidying.leftovers_delete(now=datetime.now(UTC) + later)
        counts.append([model.objects.count() for model in (Suggestion, WristPiece, WristMinute, Delivery)])
    assert counts == [[2, 1, 9, 2], [2, 0, 9, 2], [0, 0, 5, 0]]


def test_bad_batches_are_refused_with_the_cause(api):
    still = [[0, 0, 9.8]] * 40
    good = {"time": ago(5), "rate_hz": 20, "accelerometer": still, "accelerometer_unit": "m/s2"}
    for changes, field, words in [
        ({"accelerometer": []}, "accelerometer", "one or more"),
        ({"accelerometer": [1, 2, 3]}, "accelerometer", "Sample 0 is not [x, y, z]"),
        ({"accelerometer": [*still, [1, 2]]}, "accelerometer", "Sample 40 is not"),
        *(
            ({"accelerometer": [*still, [1, 2, value]]}, "accelerometer", "Sample 40 must hold finite")
            for value in (float("nan"), float("inf"), None, "1", True, 10**400)
        ),
        ({"accelerometer": [*still, [0, 0, 1e6]]}, "accelerometer", "Sample 40 is beyond"),
        ({"accelerometer": still * 751}, "accelerometer", "At most 30,000"),
        ({"accelerometer": still * 500, "rate_hz": 10}, "accelerometer", "over 30 minutes"),
        ({"accelerometer": still * 400}, "time", "end in the future"),
        ({"accelerometer": [[0, 0, 1]] * 40}, "accelerometer_unit", "0.10 g"),
        ({"accelerometer_unit": "g"}, "accelerometer_unit", "9.80 g"),
        *(({"rate_hz": rate}, "rate_hz", "") for rate in (0, -20, 5, 1e6, float("nan"))),
        ({"time": ago(1500)}, "time", "24 hours"),
        ({"gyroscope": still[1:], "gyroscope_unit": "rad/s"}, "gyroscope", "39 samples"),
        ({"gyroscope": still}, "gyroscope_unit", "rad/s or deg/s"),
        ({"gyroscope": [[20, 0, 0]] * 40, "gyroscope_unit": "rad/s"}, "gyroscope_unit", "deg/s?"),
        ({"gyroscop": still}, "gyroscop", "Did you mean gyroscope"),
    ]:
        refusal = api.post("wrist-motion", good | changes)
        assert (refusal.status_code, places(refusal), words in refusal.json()["detail"]) == (400, [(None, field)], True)
    assert WristPiece.objects.count() == 0
    assert api.post("wrist-motion", good | {"accelerometer": still[:1], "rate_hz": 1000}).status_code == 202


@pytest.mark.parametrize("low", ["sensor", "fingerstick", "late fingerstick", "own limit", "warning", "long ago"])
def test_a_rebound_from_a_low_is_not_suggested_as_a_meal(api, low):
    rise = motion.meal_rise()
    began_min = minutes_ago(rise[0]["time"])
    stick = {"time": ago(300 if low == "long ago" else 100), "mg_dl": 58, "kind": "fingerstick"}
    if low == "sensor":
        rise = [each | {"mg_dl": 62} if 138 < minutes_ago(each["time"]) < 152 else each for each in rise]
        assert began_min > 152
    elif low in ("own limit", "warning"):
        kind, at = "low" if low == "own limit" else "predicted_low", ago(70)
        times = dict.fromkeys(["raised_at", "updated_at", "resolved_at", "based_on"], at)
        Alert.objects.create(patient_id=api.patient_id, kind=kind, **times)
    elif low != "late fingerstick":
        api.post("glucose", stick)
    api.post("glucose", rise)
    if low == "late fingerstick":
        assert [each["state"] for each in scanned(api)] == ["open"]
        api.post("glucose", stick)
    assert [each["kind"] for each in scanned(api) if each["state"] == "open"] == ["meal"] * (low == "long ago")
