from datetime import timedelta

import pytest
from django.utils import timezone

from lifelog.diary.models import Diary
from lifelog.forecasts.models import Forecast
from lifelog.simulations import fits, services
from lifelog.simulations.models import GlucoseFit, Simulation
from tests.lifelog.clients import ago, places, readings, register, share
from tests.lifelog.simulated_week import simulated_week

MEAL = {"items": [{"carbs_g": 60}]}
BOLUS = {"units": 4, "kind": "bolus"}


def simulate(api, route="/v1/patients/me", **plan):
    answer = api.post(f"{route}/simulations", plan)
    assert answer.status_code == 202, answer.json()
    return api.get(f"{route}/simulations/{answer.json()['id']}").json()


def curve(result, name="mg_dl"):
    return [point[name] for point in result["points"]]


def test_a_new_patient_gets_a_labelled_illustration_and_the_diary_is_untouched(api):
    api.post("glucose", readings([120]))
    revision = Diary.objects.get().revision
    result = simulate(api, hours=24, meals=[MEAL | {"time": ago(-60)}])
    assert (result["status"], result["basis"], result["fit"]["covers_doses"]) == ("done", "population", False)
    assert "typical person" in result["label"]
    assert "steady background" in " ".join(result["notes"])
    assert curve(result, "minutes") == list(range(0, 1441, 5))
    assert curve(result)[0] == 120
    assert curve(result)[:12] == curve(result, "unchanged_mg_dl")[:12]
    assert result["highest"]["mg_dl"] == max(curve(result)) > max(curve(result, "unchanged_mg_dl")) + 60
    assert all(point["lower_mg_dl"] < point["mg_dl"] < point["upper_mg_dl"] for point in result["points"][1:])
    assert 5 * sum(curve(result, "absorbed_g_per_min")) == pytest.approx(0.76 * 60, rel=0.01)
    assert Diary.objects.get().revision == revision


def test_a_plan_is_compared_with_another_and_needs_no_reading(api):
    result = simulate(
        api, meals=[MEAL], insulin=[BOLUS], unchanged={"meals": [MEAL], "insulin": [BOLUS | {"units": 2}]}
    )
    assert "no reading" in result["notes"][0]
    assert curve(result, "absorbed_g_per_min") == curve(result, "unchanged_absorbed_g_per_min")
    assert max(curve(result, "insulin_pmol_l")) > max(curve(result, "unchanged_insulin_pmol_l"))
    assert curve(result)[-1] < curve(result, "unchanged_mg_dl")[-1] - 10


def test_records_from_a_clock_that_runs_fast_count(api):
    api.post("glucose", [{"time": ago(2), "mg_dl": 90}, {"time": ago(-3), "mg_dl": 60}])
    api.post("meals", MEAL | {"time": ago(-4)})
    result = simulate(api)
    assert curve(result)[0] == 60
    assert max(curve(result, "unchanged_absorbed_g_per_min")) > 0.3


def test_a_fit_is_made_on_schedule_and_a_poor_one_is_not_used(api):
    for route, rows in simulated_week().items():
        api.post(route, rows)
    fits.fits_refresh(now=timezone.now())
    fit, fitted_at = api.get("glucose-model").json(), GlucoseFit.objects.get().fitted_at
    assert (fit["quality"], fit["covers_doses"]) == ("good", True)
    fits.fits_refresh(now=timezone.now())
    result = simulate(api, meals=[MEAL])
    assert (result["basis"], result["fit"], GlucoseFit.objects.get().fitted_at) == ("personal", fit, fitted_at)

    GlucoseFit.objects.update(content=GlucoseFit.objects.get().content | {"error_mg_dl": 75.0})
    poor = simulate(api, meals=[MEAL])
    assert (poor["basis"], poor["fit"]["quality"], poor["fit"]["covers_doses"]) == ("population", "poor", False)
    api.patch("/v1/patients/me", {"weight_kg": 51})
    assert simulate(api)["basis"] == "personal"


def test_a_fit_is_made_again_for_new_therapy_settings_and_after_an_upgrade(api):
    for route, rows in simulated_week().items():
        api.post(route, rows)
    simulate(api)
    first = GlucoseFit.objects.get()
    api.post(
        "therapy", {"time": ago(60), "sensitivity": [{"from": "00:00", "value": 60}, {"from": "06:00", "value": 100}]}
    )
    simulate(api)
    second = GlucoseFit.objects.get()
    assert second.profile["sensitivity_mg_dl_per_unit"] == 90
    assert second.content["body"] != first.content["body"]

    GlucoseFit.objects.update(profile={"weight_kg": None, "diabetes_type": "unknown"}, content={"band": []})
    assert fits.fit_in_force(first.patient, now=timezone.now()) is None
    fits.fits_refresh(now=timezone.now())
    assert api.get("glucose-model").json()["quality"] == "good"


def test_looking_for_a_fit_has_one_made_once_there_is_enough_to_fit(api):
    assert api.get("glucose-model").json()["quality"] == "none"
    assert not GlucoseFit.objects.exists()  # which would keep the next from being tried
    for route, rows in simulated_week().items():
        api.post(route, rows)
    assert [api.get("glucose-model").json()["quality"] for _ in range(2)] == ["none", "good"]


@pytest.mark.parametrize("is_assessed", [True, False])
def test_with_no_plan_it_agrees_with_the_live_forecast(api, is_assessed):
    api.post("glucose", readings([120 + 2 * step for step in range(30)]))
    forecast = [point["mg_dl"] for point in api.get("forecast").json()["points"]]
    if not is_assessed:  # what is stored may then be out of date
        Diary.objects.update(assessed_revision=0)
        Forecast.objects.update(content={"points": [{"minutes": 5, "mg_dl": 300}]})
    assert curve(simulate(api, hours=3))[1:] == pytest.approx(forecast, abs=0.11)


def test_a_plan_can_change_the_pumps_rate(api):
    api.post("basal-rates", {"time": ago(600), "units_per_hour": 1})
    result = simulate(api, basal_rates=[{"units_per_hour": 0, "duration_min": 120}])
    assert curve(result)[48] > curve(result, "unchanged_mg_dl")[48] + 20


def test_an_absurd_plan_is_refused_by_name(api):
    session = {"duration_min": 60}
    for plan, field in [
        ({"hours": 25}, "hours"),
        ({"hours": "NaN"}, "hours"),
        ({"meal": [MEAL]}, "meal"),
        ({"meals": MEAL}, "meals"),
        ({"meals": [MEAL] * 31}, "meals"),
        ({"meals": [{"items": [{"carbs_g": -1}]}]}, "meals[0].items[0].carbs_g"),
        ({"meals": [{"items": [{"carbs_g": 300}] * 2}]}, "meals[0].items"),
        ({"meals": [{"items": [{"carbs_g": 400}]}] * 4}, "meals"),
        ({"meals": [{"items": [{"food": "none", "grams": 5}]}]}, "meals[0].items[0].food"),
        ({"meals": [MEAL | {"time": ago(60)}]}, "meals[0].time"),
        ({"hours": 2, "unchanged": {"meals": [MEAL | {"time": ago(-130)}]}}, "unchanged.meals[0].time"),
        ({"insulin": [BOLUS | {"units": 101}]}, "insulin[0].units"),
        ({"insulin": [BOLUS | {"units": 90}] * 6}, "insulin"),
        ({"insulin": [BOLUS | {"replaces_usual": True}]}, "insulin[0].replaces_usual"),
        ({"exercise": [session, session | {"time": ago(-30)}]}, "exercise"),
        ({"exercise": [{"duration_min": 800}]}, "exercise"),
        ({"exercise": [session | {"time": "9999-12-31T23:59:00Z"}] * 2}, "exercise"),
        ({"basal_rates": [{"units_per_hour": -1}]}, "basal_rates[0].units_per_hour"),
        ({"basal_rates": [{"units_per_hour": 1}, {"units_per_hour": 2}]}, "basal_rates"),
        ([], None),
    ]:
        answer = api.post("simulations", plan)
        assert (answer.status_code, places(answer)) == (400, [(None, field)])
    assert not Simulation.objects.exists()


def test_a_dietitian_may_simulate_but_no_follower_or_stranger(api, stranger):
    dietitian, follower = register("diet@example.com"), register("follow@example.com")
    route = share(api, dietitian, "dietitian")
    share(api, follower)
    made = simulate(dietitian, route, meals=[MEAL])["id"]
    for guest, status in ((follower, 403), (stranger, 404)):
        assert guest.post(f"{route}/simulations", {}).status_code == status
        assert guest.get(f"{route}/simulations/{made}").status_code == status
    assert stranger.get(f"simulations/{made}").status_code == 404


@pytest.mark.parametrize(
    ("left_as", "after_s", "status"),
    [({}, 11, "done"), ({"status": "running"}, 11, "running"), ({"status": "running"}, 61, "done"),
     ({"status": "running", "attempts": 3}, 61, "failed")],
)  # fmt: skip
def test_the_sweep_finds_a_lost_message_or_a_dead_worker(api, monkeypatch, left_as, after_s, status):
    with monkeypatch.context() as broker_down:
        broker_down.setattr(services.app, "signature", None)
        waiting = simulate(api)
    assert (waiting["status"], waiting["points"]) == ("queued", [])
    Simulation.objects.update(touched_at=timezone.now() - timedelta(seconds=after_s), **left_as)
    services.simulations_requeue(now=timezone.now())
    assert api.get(f"simulations/{waiting['id']}").json()["status"] == status
    services.simulations_expire(now=timezone.now() + timedelta(days=8))
    assert not Simulation.objects.exists()


def test_the_page_shows_no_change_of_dose_on_a_typical_curve(api, client, django_user_model):
    client.force_login(django_user_model.objects.get())
    assert "Units" not in client.get("/patients/me/what-if").text
    with_dose, without = (simulate(api, meals=[MEAL], insulin=insulin)["id"] for insulin in ([BOLUS], []))
    assert "<svg" not in client.get(f"/patients/me/what-if/{with_dose}").text
    assert "<svg" in client.get(f"/patients/me/what-if/{without}").text
