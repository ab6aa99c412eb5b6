"""Replays of a past day, and basal profiles compared over usual days."""

from datetime import UTC, datetime, timedelta

import pytest
from django.utils import timezone

from lifelog.simulations import services
from lifelog.simulations.models import Simulation
from tests.lifelog.clients import places

LANTUS = {"at": "22:00", "units": 20, "product": "Lantus"}


def at(days_ago, hour=0.0):
    midnight = timezone.now().astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    return (midnight - timedelta(days=days_ago, hours=-hour)).isoformat()


def mg_dl_at(step):
    return 130 + 7 * (step % 9) + 20 * (step // 288 == 1)  # three days ago was the unusual one


@pytest.fixture
def diary(api):
    """Four days, on the UTC clock, with a meal and its dose each noon. Yesterday has a gap from 15:00 to 16:30."""
    api.patch("/v1/patients/me", {"timezone": "UTC"})
    steps = [step for step in range(4 * 288) if not 3 * 288 + 180 < step < 3 * 288 + 198]
    api.post("glucose", [{"time": at(4, step / 12), "mg_dl": mg_dl_at(step)} for step in steps])
    api.post("meals", [{"time": at(day, 12), "items": [{"carbs_g": 60, "fat_g": 10}]} for day in range(1, 5)])
    api.post("insulin", [{"time": at(day, 12), "units": 6, "kind": "bolus"} for day in range(1, 5)])
    return api


@pytest.fixture
def on_lantus(diary):
    dose = {"units": 20, "kind": "long_acting", "product": "Lantus"}
    diary.post("insulin", [dose | {"time": at(day, 22)} for day in range(1, 12)])
    return diary


def ask(api, route, **body):
    answer = api.post(f"simulations/{route}", body)
    assert answer.status_code == 202, answer.json()
    return api.get(f"simulations/{answer.json()['id']}").json()


def change(result):
    return {point["minutes"]: round(point["mg_dl"] - point["unchanged_mg_dl"], 1) for point in result["points"]}


def test_no_change_gives_back_the_real_trace_with_its_gaps(diary):
    same = {"logged_at": at(1, 12)}
    result = ask(diary, "replay", start=at(1), hours=23, meals=[same | {"carbs_g": 60}], insulin=[same])
    real = {5 * step: mg_dl_at(3 * 288 + step) for step in range(277) if not 180 < step < 198}
    for name in ("mg_dl", "unchanged_mg_dl", "lower_mg_dl", "upper_mg_dl"):
        assert {point["minutes"]: point[name] for point in result["points"]} == real
    assert (result["kind"], datetime.fromisoformat(result["starts_at"])) == ("replay", datetime.fromisoformat(at(1)))


def test_a_changed_meal_or_dose_acts_from_its_time_and_across_a_gap(diary):
    noon = {"logged_at": at(1, 12)}
    smaller, more, earlier, added = (
        change(ask(diary, "replay", start=at(1, 11), **changes))
        for changes in (
            {"meals": [noon | {"carbs_g": 40}]},
            {"insulin": [noon | {"units": 7}]},
            {"insulin": [noon | {"time": at(1, 11.5)}]},
            {"insulin": [{"time": at(1, 12), "units": 1}]},
        )
    )
    assert smaller[60] == more[60] == 0 > earlier[60]
    assert max(smaller[180], more[240], earlier[150]) < -15
    assert more[330] < -10
    assert added == pytest.approx(more, abs=0.11)


def test_a_meal_that_was_corrected_or_logged_in_two_parts_is_changed_as_the_ledger_has_it(diary):
    diary.post("meals", {"time": at(1, 12), "items": [{"carbs_g": 20}]})
    noon = {"logged_at": at(1, 12)}
    assert set(change(ask(diary, "replay", meals=[noon | {"carbs_g": 80}])).values()) == {0}
    without = ask(diary, "replay", meals=[noon | {"carbs_g": 0}])
    assert sum(point["absorbed_g_per_min"] for point in without["points"]) * 5 < 6


def test_a_replay_says_what_it_lacks(diary, monkeypatch):
    assert "half of its hours" in ask(diary, "replay", start=at(9))["error"]
    with monkeypatch.context() as broker_down:
        broker_down.setattr(services.app, "signature", None)
        waiting = ask(diary, "replay", meals=[{"logged_at": at(1, 12), "carbs_g": 10}])
    diary.delete(f"meals/{diary.get('meals?start=' + at(1).replace('+00:00', 'Z')).json()['results'][0]['id']}")
    services.simulation_run(simulation_id=waiting["id"], now=timezone.now())
    failed = diary.get(f"simulations/{waiting['id']}").json()
    assert (failed["status"], "no longer in the diary" in failed["error"]) == ("failed", True)


def test_what_cannot_be_simulated_is_refused_by_name(diary):
    noon = {"logged_at": at(1, 12)}
    for route, body, field in [
        ("replay", {}, "start"),
        ("replay", {"start": at(-2)}, "start"),
        ("replay", {"meals": [{"logged_at": at(1, 13)}]}, "meals[0].logged_at"),
        ("replay", {"meals": [noon, noon]}, "meals[1].logged_at"),
        ("replay", {"meals": [{"carbs_g": 30}]}, "meals[0].time"),
        ("replay", {"meals": [noon | {"carb_g": 30}]}, "meals[0].carb_g"),
        ("replay", {"insulin": [noon | {"kind": "long_acting"}]}, "insulin[0].logged_at"),
        ("replay", {"insulin": [noon | {"units": 101}]}, "insulin[0].units"),
        ("replay", {"hours": 2, "insulin": [noon | {"time": at(1, 20)}]}, "insulin[0].time"),
        ("comparison", {"profiles": []}, "profiles"),
        ("comparison", {"profiles": [{}]}, "profiles[0].injections"),
        ("comparison", {"profiles": [{"injections": [LANTUS | {"at": "25:00"}]}]}, "profiles[0].injections[0].at"),
        (
            "comparison",
            {"profiles": [{"injections": [LANTUS | {"product": "Fiasp"}]}]},
            "profiles[0].injections[0].product",
        ),
        ("comparison", {"days": 8, "profiles": [{"injections": [LANTUS]}]}, "days"),
    ]:
        answer = diary.post(f"simulations/{route}", body)
        assert (answer.status_code, places(answer)) == (400, [(None, field)])
    assert not Simulation.objects.exists()


def test_profiles_are_compared_over_the_usual_days(on_lantus):
    split = [{"at": clock, "units": 10, "product": "Levemir"} for clock in ("08:00", "20:00")]
    pump = [{"from": "03:00", "value": 0.2}, {"from": "15:00", "value": 0.8}]
    asked = [{"injections": [LANTUS]}, {"injections": [LANTUS | {"units": 30}]}, {"injections": split}, {"basal": pump}]
    result = ask(on_lantus, "comparison", profiles=asked)
    logged, same, more, other, pumped = result["profiles"]
    assert result["days"] == [at(day)[:10] for day in (4, 2, 1)]
    assert [each["daily_units"] for each in result["profiles"]] == [20, 20, 30, 20, 12]
    assert same | {"name": "As logged"} == logged
    assert (logged["percent_below_70"], logged["percent_in_range"]) == (0, pytest.approx(100 * 8 / 9, abs=0.2))
    assert more["percent_below_70_at_worst"] >= more["percent_below_70"] > 20
    assert other["mean_mg_dl"] == pytest.approx(logged["mean_mg_dl"], abs=10)
    assert other["points"] != logged["points"]
    assert pumped["percent_above_180"] > 80


def test_a_profile_keeps_the_patients_clock(on_lantus):
    on_lantus.patch("/v1/patients/me", {"timezone": "Asia/Kolkata"})
    logged, same = ask(on_lantus, "comparison", profiles=[{"injections": [LANTUS | {"at": "03:30"}]}])["profiles"]
    assert same["points"] == logged["points"]


def test_a_comparison_needs_to_know_what_it_replaces(diary):
    assert "pump rates logged" in ask(diary, "comparison", profiles=[{"injections": [LANTUS]}])["error"]


def test_the_pages_show_no_change_of_insulin_without_a_good_fit(on_lantus, client, django_user_model):
    client.force_login(django_user_model.objects.get())
    noon = {"logged_at": at(1, 12)}
    for route, body, is_shown in [
        ("replay", {"meals": [noon | {"carbs_g": 10}]}, True),
        ("replay", {"insulin": [noon | {"units": 1}]}, False),
        ("comparison", {"profiles": [{"injections": [LANTUS]}]}, False),
    ]:
        assert ("<svg" in client.get(f"/patients/me/what-if/{ask(on_lantus, route, **body)['id']}").text) is is_shown
    assert "(units)" not in client.get("/patients/me/what-if/past").text + client.get("/patients/me/what-if/basal").text
