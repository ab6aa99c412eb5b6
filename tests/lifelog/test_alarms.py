"""Who is woken, and when. Minutes count from 03:00."""

from datetime import timedelta

import pytest
from django.core import mail

from lifelog.accounts.models import Patient
from lifelog.alerts.models import Alert, PolicyMemory
from lifelog.delivery.models import Delivery
from lifelog.diary.models import IMPORT_SOURCE
from lifelog.diary.record_types import GLUCOSE
from lifelog.diary.services import records_store
from predictors.low_warning import LowWarning
from tests.lifelog.clients import places
from tests.lifelog.nights import guest

LOW, URGENT, PREDICTED, NO_DATA = "low", "urgent_low", "predicted_low", "no_data"
QUIET_ALL_NIGHT = {
    "quiet_start": "22:00",
    "quiet_end": "09:00",
    "quiet_kinds": [PREDICTED, LOW, "high", "urgent_high", NO_DATA],
}


@pytest.fixture(autouse=True)
def _patient_has_a_device(night):
    night.api.post("/v1/devices", {"channel": "email"})


# Faults that users of other tools have reported


def test_a_snoozed_low_is_quiet_until_the_snooze_ends(night):
    night.read(65, step_min=1)
    night.snooze(30)
    night.read(64, 63, 63, 63, 63, 63, 63)
    assert (night.alarms(), night.alerts()) == ([(0, LOW), (31, LOW)], [(LOW, "open")])


def test_an_urgent_low_gets_through_the_snooze_of_a_low(night):
    night.read(65)
    night.snooze(60)
    night.read(64, 53)
    assert night.alarms() == [(0, LOW), (10, URGENT)]


def test_no_data_keeps_to_its_snooze(night):
    night.read(120, 120)
    night.wait(25)
    night.snooze(30)
    night.wait(35)
    assert (night.alarms(), night.alerts()) == ([(35, NO_DATA), (65, NO_DATA)], [(NO_DATA, "open")])
    assert night.newest()[0]["message"] == "No sensor readings for 60 min. The last was 120 mg/dL and steady."


def test_no_data_replaces_an_old_high(night):
    night.read(260)
    night.wait(125)
    assert night.alerts() == [("high", "another_alert"), (NO_DATA, "open")]
    assert night.alarms() == [(0, "high"), (30, NO_DATA), (90, NO_DATA)]


def test_a_one_minute_sensor_gives_one_urgent_alarm(night):
    night.read(*[2.8] * 5, step_min=1, unit="mmol_l")
    assert (night.alarms(), night.alerts()) == ([(0, URGENT)], [(URGENT, "open")])


@pytest.mark.parametrize("before_expiry", [[180] * 6, [180, 180, 167, 167, 167, 167]])
def test_after_a_snooze_only_the_level_that_glucose_is_at_sounds(night, before_expiry):
    night.set(high_mg_dl=120, urgent_high_mg_dl=175)
    night.read(180)
    night.snooze(30)
    night.read(*before_expiry, 167)
    assert night.alarms() == [(0, "urgent_high"), (35, "high")]
    assert night.alerts() == [("urgent_high", "another_alert"), ("high", "open")]


@pytest.mark.parametrize(
    ("wait_min", "dip", "alarms"),
    [(0, [66], [(10, LOW)]), (10, [66], []), (10, [66, 66, 66], [(20, LOW)]), (10, [50], [(10, URGENT)])],
)
def test_a_night_dip_sounds_unless_a_wait_was_asked_for_and_is_labelled_only_later(night, wait_min, dip, alarms):
    night.set(night_low_wait_min=wait_min)
    night.read(110, 108, *dip)
    assert not night.newest()[0]["possible_compression"]
    night.read(105, 107)
    assert night.alarms() == alarms
    assert night.api.results("alerts")[0]["possible_compression"]


def test_a_gradual_low_is_not_labelled_as_compression(night):
    night.read(85, 76, 66, 95, 98)
    assert not night.api.results("alerts")[0]["possible_compression"]


# Snoozes


def test_the_snooze_of_an_urgent_low_is_cut_to_30_minutes(night):
    night.read(50)
    alert = night.snooze(600)
    assert (alert["snoozed_until"], alert["state"], alert["alarm_count"]) == ("2025-01-15T03:35:00Z", "open", 1)
    night.read(*[50] * 7)
    assert night.alarms() == [(0, URGENT), (35, URGENT)]


@pytest.mark.parametrize("course", [[58, 66, 52], [72, 75, 52], [95, 95, 52], [49, 45, 42]])
def test_an_urgent_low_that_comes_back_or_deepens_ends_its_snooze(night, course):
    night.read(52)
    night.snooze(30)
    night.read(*course)
    assert night.alarms() == [(0, URGENT), (15, URGENT)]
    assert night.newest()[0]["snoozed_until"] is None


def test_a_new_low_is_not_hidden_by_the_last_ones_snooze_but_a_new_high_is(night):
    for value in (65, 300):
        night.read(value)
        night.snooze(60)
        night.read(120, value, 120)
    assert night.alarms() == [(0, LOW), (10, LOW), (20, "high")]


def test_acknowledging_an_alert_that_was_just_replaced_quiets_nothing(night):
    night.read(65)
    low, _ = night.newest()
    night.read(50)
    assert night.api.post(f"alerts/{low['id']}/acknowledge").json()["state"] == "resolved"
    night.read(50)
    assert night.alarms() == [(0, LOW), (5, URGENT), (10, URGENT)]


def test_a_snooze_that_runs_out_with_no_new_reading_sounds_for_a_low_and_says_so(night):
    night.read(62, kind="fingerstick")
    night.snooze(20)
    night.wait(20)
    assert night.alarms() == [(0, LOW), (25, LOW)]
    assert night.newest()[0]["message"] == "Low. The last reading, 25 min ago, was 62 mg/dL."


def test_a_snooze_that_runs_out_with_no_new_reading_does_not_sound_an_old_high(night):
    night.read(400, kind="fingerstick")
    night.snooze(20)
    night.wait(60)
    assert (night.alarms(), night.alerts()) == ([(0, "urgent_high")], [("urgent_high", "silence")])


def test_no_reminder_sounds_while_glucose_is_back_in_range(night):
    night.read(65, 72, 74, 75, 76)
    assert (night.alarms(), night.alerts()) == ([(0, LOW)], [(LOW, "recovery")])


@pytest.mark.parametrize("snooze_min", [0, -5, "soon", 1.5])
def test_a_bad_snooze_names_its_field(night, snooze_min):
    night.read(65)
    answer = night.api.post(f"alerts/{night.newest()[0]['id']}/acknowledge", {"snooze_min": snooze_min})
    assert places(answer) == [(None, "snooze_min")]


def test_a_stranger_can_neither_read_nor_acknowledge_an_alert(night, stranger):
    night.read(65)
    for patient in ("me", night.api.patient_id):
        route = f"/v1/patients/{patient}/alerts/{night.newest()[0]['id']}"
        answers = [stranger.get(route), stranger.get(f"{route}/deliveries"), stranger.post(f"{route}/acknowledge")]
        assert {answer.status_code for answer in answers} == {404}


# Escalation


def test_an_unanswered_low_repeats_and_then_reaches_followers(night):
    caregiver, follower, dietitian = (guest(night, role) for role in ("caregiver", "follower", "dietitian"))
    night.read(*[65] * 6)
    assert night.alarms() == night.alarms(caregiver) == [(0, LOW), (10, LOW), (20, LOW)]
    assert (night.alarms(follower), night.alarms(dietitian)) == ([(15, LOW), (25, LOW)], [])
    assert mail.outbox[-1].subject == "pat@example.com: Low"


def test_the_patients_answer_holds_escalation_only_for_as_long_as_it_lasts(night):
    follower = guest(night, "follower")
    night.read(50)
    night.snooze(15)
    night.read(*[50] * 6)
    assert night.alarms(follower) == [(30, URGENT)]


def test_a_followers_answer_quiets_only_the_follower(night):
    follower = guest(night, "follower")
    night.read(50, 50, 50)
    night.snooze(30, follower)
    night.read(50, 50)
    assert (night.alarms(follower), len(night.alarms())) == ([(10, URGENT)], 5)
    assert [night.newest()[0][field] for field in ("snoozed_until", "acknowledged_at")] == [None, None]


def test_a_low_that_worsens_does_not_restart_the_wait_for_followers(night):
    follower = guest(night, "follower")
    night.read(65, 60, 50, 50)
    assert night.alarms(follower) == [(15, URGENT)]


def test_a_childs_owner_is_the_first_to_hear(night):
    child = night.api.post("/v1/patients", {"name": "Sam\r\nBcc: x", "timezone": "UTC"}).json()["id"]
    night.patient, follower = f"/v1/patients/{child}", guest(night, "follower", child)
    night.read(50, 50, 50)
    assert (night.alarms()[0], night.alarms(follower)) == ((0, URGENT), [(10, URGENT)])
    assert mail.outbox[0].subject == "Sam Bcc: x: Urgent low"


def test_a_dietitian_can_ask_for_alerts(night):
    dietitian = guest(night, "dietitian")
    dietitian.patch(f"/v1/patients/{night.api.patient_id}/access/me", {"alerts": "at_once"})
    night.read(300)
    assert night.alarms(dietitian) == [(0, "high")]


# Silence


@pytest.mark.parametrize(
    ("values", "step_min", "after_min", "urgent"),
    [
        ([120, 120], 5, 30, False),
        ([150, 140, 130], 5, 15, False),
        ([68, 68], 5, 15, True),
        ([120, 120], 15, 33, False),
        ([68, 68], 15, 18, True),
    ],
)
def test_no_data_comes_sooner_after_a_low_or_a_fall(night, values, step_min, after_min, urgent):
    night.read(*values, step_min=step_min)
    night.wait(after_min - step_min - 1)
    assert (NO_DATA, "open") not in night.alerts()
    night.wait(1)
    assert [night.newest()[0][field] for field in ("kind", "urgent", "alarm_count")] == [NO_DATA, urgent, 1]


def test_fingersticks_files_and_late_history_never_give_no_data(night):
    history = [{"time": (night.now - timedelta(minutes=ago)).isoformat(), "mg_dl": 120} for ago in (35, 30, 25)]
    night.api.post("glucose", history)
    rows = [{"time": night.now - timedelta(minutes=ago), "mg_dl": 120} for ago in (10, 5)]
    records_store(patient=Patient.objects.get(), record_type=GLUCOSE, rows=rows, source=f"{IMPORT_SOURCE}1")
    night.read(120, 118, 121, kind="fingerstick")
    night.wait(90)
    assert night.alerts() == []


def test_a_phone_that_dies_during_an_urgent_low_still_wakes_the_follower(night):
    follower = guest(night, "follower")
    night.set(**QUIET_ALL_NIGHT, escalate_urgent_low_min=20)
    night.read(50)
    night.wait(20)
    assert night.alarms(follower) == [(20, NO_DATA), (25, NO_DATA)]
    assert night.newest()[0]["longest_snooze_min"] == 30


def test_a_low_that_is_still_there_when_the_sensor_returns_reopens_and_sounds(night):
    night.read(65)
    night.snooze(60)
    night.wait(16)
    night.read(64)
    assert night.alerts() == [(LOW, "open"), (NO_DATA, "recovery")]
    assert night.alarms() == [(0, LOW), (15, NO_DATA), (20, NO_DATA), (21, LOW)]


def test_a_fingerstick_calms_no_data_but_does_not_end_it(night):
    night.read(50)
    night.wait(10)
    night.read(120, kind="fingerstick")
    assert [night.newest()[0][field] for field in ("kind", "urgent")] == [NO_DATA, False]
    night.read(50, kind="fingerstick")
    assert night.alerts()[-2:] == [(NO_DATA, "open"), (URGENT, "open")]


def test_no_data_after_a_low_stays_urgent_for_an_hour_once_answered_and_ends_after_twelve(night):
    night.read(50)
    night.wait(55)
    assert night.snooze(700)["snoozed_until"] == "2025-01-15T04:30:00Z"
    night.wait(15)
    assert night.snooze(700)["snoozed_until"] == "2025-01-15T15:55:00Z"
    night.now += timedelta(hours=11)
    night.wait(1)
    assert night.alerts()[-1] == (NO_DATA, "silence")


def test_a_sensor_that_returns_for_one_reading_is_missed_again(night):
    night.read(120, 120)
    night.wait(90)
    night.read(120)
    night.wait(25)
    assert night.alerts() == [(NO_DATA, "recovery"), (NO_DATA, "open")]


# Predictions


def test_a_much_shorter_horizon_updates_the_open_alert(night):
    for minutes in (40, 35, 15):
        night.warning = LowWarning(1.5, minutes, "Insulin is still acting.", chance=0.6)
        night.read(95)
    (alert,) = night.api.results("alerts")
    assert alert["message"] == "Low likely in about 15 min. Now 95 mg/dL and steady. Insulin is still acting."
    assert (alert["revision"], night.alarms()) == (2, [(0, PREDICTED), (10, PREDICTED)])


def test_a_snooze_holds_over_a_renewed_prediction(night):
    night.warning = LowWarning(1.5, 30)
    night.read(95)
    night.snooze(60)
    night.read(*[95] * 13)
    assert night.alerts() == [(PREDICTED, "another_alert"), (PREDICTED, "open")]
    assert night.alarms() == [(0, PREDICTED), (65, PREDICTED)]


def test_a_prediction_expires_with_its_reading(night):
    night.warning = LowWarning(1.5, 30)
    night.read(95, late_min=15)
    assert night.alerts() == [(PREDICTED, "open")]
    night.wait(1)
    assert (night.alerts(), night.alarms()) == ([(PREDICTED, "silence")], [(0, PREDICTED)])


def test_a_model_that_throws_stops_no_other_alert(night, monkeypatch):
    monkeypatch.setattr("lifelog.assessment.forecasting.predict_together", lambda *_, **__: 1 / 0)
    night.read(65, 50)
    night.wait(10)
    assert [kind for kind, _ in night.alerts()] == [LOW, URGENT, NO_DATA]


# Settings


def test_night_settings_follow_the_patients_clock(night):
    night.set(night_low_mmol_l=4.5, night_sensitivity="early")
    night.read(78)
    assert (night.alerts(), night.asked) == ([(LOW, "open")], {"sensitivity": "early", "low_mg_dl": 81.07})
    night.api.patch("/v1/patients/me", {"timezone": "Asia/Tokyo"})  # where it is noon
    night.read(120, 120, 78)
    assert (night.alerts(), night.asked) == ([(LOW, "recovery")], {"sensitivity": "standard", "low_mg_dl": 70})
    night.set(night_low_mmol_l=None)
    assert night.api.get("alert-settings").json()["night_low_mg_dl"] is None


def test_a_changed_threshold_applies_to_the_newest_reading_and_mmol_are_not_taken_for_mg(night):
    night.set(low_mmol_l=3.9, high_mmol_l=8.5)
    night.read(6.0, unit="mmol_l")
    assert night.alerts() == []
    night.set(**night.api.get("alert-settings").json() | {"high_mmol_l": 5.7, "high_mg_dl": 103})
    assert night.alerts() == [("high", "open")]


def test_a_quiet_alert_sounds_when_quiet_hours_end(night):
    night.set(quiet_start="22:00", quiet_end="03:12")
    night.read(300, 300, 300)
    assert night.alarms() == [(12, "high")]


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"low_mg_dl": 3.9}, "low_mg_dl"),
        ({"urgent_low_mg_dl": 80}, "urgent_low_mg_dl"),
        ({"night_high_mg_dl": 360}, "night_high_mg_dl"),
        ({"urgent_low_mg_dl": None}, "urgent_low_mg_dl"),
        ({"quiet_kinds": [URGENT]}, "quiet_kinds[0]"),
        ({"quiet_start": "22:00"}, "quiet_end"),
        ({"night_start": "22:00+01:00"}, "night_start"),
        ({"sensitivty": "early"}, "sensitivty"),
    ],
)
def test_bad_settings_name_their_field(night, wrong, field):
    assert places(night.api.patch("alert-settings", wrong)) == [(None, field)]


def test_only_the_owner_changes_settings(night):
    route = f"/v1/patients/{night.api.patient_id}/alert-settings"
    assert guest(night, "caregiver").patch(route, {"low_mg_dl": 60}).status_code == 403


# Whatever happens


def test_an_alert_and_its_deliveries_commit_together(night, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Delivery.objects, "bulk_create", lambda rows: 1 / 0)
        night.read(50, step_min=1)
    assert not Alert.objects.exists()
    night.api.post("notes", {"time": night.now.isoformat(), "text": "anything that has the diary assessed"})
    assert night.alarms() == [(1, URGENT)]


def test_one_patients_fault_does_not_hold_up_anothers_reminder(night, stranger, monkeypatch):
    stranger.post("glucose", {"time": night.now.isoformat(), "mg_dl": 50})
    night.read(50, step_min=1)
    PolicyMemory.objects.filter(pk=stranger.patient_id).update(state="not JSON")
    night.wait(4)
    assert night.alarms() == [(0, URGENT), (5, URGENT)]


def test_a_predictions_words_follow_the_readings_and_it_sounds_again_only_when_much_closer(night):
    for mg_dl, minutes in ((95, 30), (88, 25)):
        night.warning = LowWarning(1.5, minutes)
        night.read(mg_dl)
    assert night.newest()[0]["message"] == "Low possible in about 25 min. Now 88 mg/dL and falling."
    night.warning = LowWarning(1.5, 20)
    night.read(82)
    assert night.alarms() == [(0, PREDICTED), (10, PREDICTED)]
