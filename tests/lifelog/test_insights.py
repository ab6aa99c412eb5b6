from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from lifelog.accounts.models import Membership, Patient, User
from lifelog.alerts.models import Alert
from lifelog.forecasts.models import Forecast
from lifelog.insights import export_rows
from lifelog.insights.triage_summaries import triage_summaries_sweep
from tests.histories import api_records, simulated
from tests.lifelog.clients import places, readings, register, share

MARCH = "start=2024-03-01T00:00:00Z&end=2024-03-08T00:00:00Z"
REPORTS = ["metrics", "curves", "insights/overview", "insights/meals", "insights/patterns"]


def from_midnight(values, day=datetime(2024, 3, 1, tzinfo=UTC)):
    return [{"time": (day + timedelta(minutes=5 * n)).isoformat(), "mg_dl": v} for n, v in enumerate(values)]


def test_metrics_are_of_the_sensor_within_the_period(api):
    api.post("glucose", from_midnight([50, 60, 100, 100, 200, 300, 400]))
    api.post("glucose", {"time": "2024-03-01T00:12:00Z", "mg_dl": 500, "kind": "fingerstick"})
    body = api.get("metrics?start=2024-03-01T00:00:00Z&end=2024-03-01T00:30:00Z").json()
    bands = [body[f"percent_{band}"] for band in ("very_low", "low", "in_range", "high", "very_high")]
    assert (body["readings"], body["mean_mg_dl"], body["mean_mmol_l"], body["sufficient"]) == (6, 135, 7.49, False)
    assert bands == pytest.approx([16.67, 16.67, 33.33, 16.67, 16.67], abs=0.011)
    assert sum(bands) == pytest.approx(100)


@pytest.mark.parametrize("query", ["", "end=0001-01-01T00:00:00Z", "start=9999-12-31T00:00:00Z"])
def test_every_report_answers_for_an_empty_diary(api, query):
    assert [api.get(f"{route}?{query}").status_code for route in REPORTS] == [200] * len(REPORTS)
    assert api.get("current").status_code == 404


def test_a_bad_period_names_the_field_and_a_stranger_sees_nothing(api, stranger):
    assert places(api.get("metrics?start=yesterday")) == [(None, "start")]
    assert "at most 367 days" in api.get("insights/patterns?start=2001-01-01T00:00:00Z").json()["detail"]
    for route in [*REPORTS, "current", "comments"]:
        assert stranger.get(f"/v1/patients/{api.patient_id}/{route}").status_code == 404


def test_the_day_that_the_clocks_go_forward_is_fully_worn_with_23_hours(api):
    api.patch("/v1/patients/me", {"timezone": "Europe/London"})
    api.post("glucose", from_midnight([100] * 276 + [200] * 144, datetime(2024, 3, 31, tzinfo=UTC)))
    days = api.get("insights/overview?start=2024-03-31T00:00:00Z&end=2024-04-01T23:00:00Z").json()["days"]
    assert [(day["date"], day["wear_percent"], day["mean_mg_dl"]) for day in days] == [
        ("2024-03-31", 100, 100),
        ("2024-04-01", 50, 200),
    ]


def test_the_reports_of_a_week(api):
    week = simulated(days=7)
    for route, rows in api_records(week).items():
        api.post(route, [row | {"name": "Porridge"} for row in rows] if route == "meals" else rows)
    overview, meals, patterns = (api.get(f"{route}?{MARCH}").json() for route in REPORTS[2:])
    assert overview["logs"]["daily_nutrients"]["carbs_g"] == round(sum(m.carbs_g for m in week.meals) / 7, 2)
    assert (overview["logs"]["daily_long_acting_units"], overview["logs"]["daily_nutrients"]["fibre_g"]) == (2, None)
    assert all(point["p5_mmol_l"] <= point["median_mmol_l"] for point in overview["profile"])
    measured = [entry for entry in meals["entries"] if entry["response"]]
    assert (meals["meals"][0]["name"], meals["meals"][0]["meals"]) == (
        "Porridge",
        sum(entry["response"]["start_mg_dl"] >= 70 for entry in measured),
    )
    assert len(measured) == meals["response_type"]["meals"] > 15
    assert {each["second"] for each in patterns["correlations"]} >= {"basal", "bolus", "steps"}


def test_daily_basal_is_of_the_days_that_a_pump_ran(api):
    api.post("basal-rates", {"time": "2024-03-02T08:00:00Z", "units_per_hour": 3, "duration_min": 30})
    assert api.get(f"insights/overview?{MARCH}").json()["logs"]["daily_pump_basal_units"] is None
    api.post("basal-rates", {"time": "2024-03-05T00:00:00Z", "units_per_hour": 0.5})
    assert api.get(f"insights/overview?{MARCH}").json()["logs"]["daily_pump_basal_units"] == 12


def test_only_forecasts_made_live_are_scored(api):
    start = datetime(2024, 3, 1, tzinfo=UTC)
    api.post("glucose", from_midnight([100] * 12 + [60] * 6 + [100] * 30))
    Forecast.objects.all().delete()
    points = [{"minutes": m, "mg_dl": 90, "lower_mg_dl": 80, "upper_mg_dl": 110} for m in (30, 60, 120)]
    for based_on, delay in ((start + timedelta(minutes=15), 1), (start, 600)):
        made_at = based_on + timedelta(minutes=delay)
        Forecast.objects.create(
            patient_id=api.patient_id, based_on=based_on, made_at=made_at, content={"points": points}
        )
    at = dict.fromkeys(["raised_at", "updated_at", "resolved_at", "based_on"], start + timedelta(minutes=40))
    Alert.objects.create(patient_id=api.patient_id, kind="predicted_low", **at)
    body = api.get(f"insights/patterns?{MARCH}").json()
    assert [(each["forecasts"], each["error_mg_dl"]) for each in body["forecasts"]] == [(1, 10), (1, 30), (1, 10)]
    assert (body["alerts"]["lows_warned"], body["alerts"]["median_lead_min"]) == (1, 20)
    api.client.force_login(User.objects.get())
    page = api.get("/patients/me/patterns?last=2024-03-01").text
    assert ("<strong>30</strong>" in page, "<strong>1 of 1</strong> lows were warned" in page) == (True, True)


def test_the_current_value_has_a_trend_and_goes_stale(api):
    api.post("glucose", readings([130, 118, 106, 94], last_ago_min=25))
    body = api.get("current").json()
    assert (body["mg_dl"], body["trend"], body["change_in_5_min_mg_dl"], body["stale"]) == (94, "falling", -12, True)


def patient_of(dietitian, name, values):
    patient = register(f"{name}@example.com", name=name)
    patient.post("glucose", readings(values, last_ago_min=60))
    share(patient, dietitian, "dietitian")
    return patient


def test_triage_is_worst_first_follows_new_data_and_drops_who_has_left(api, stranger):
    high, low = patient_of(api, "high", [300] * 900), patient_of(api, "low", [100] * 840 + [60] * 60)
    patient_of(api, "brief", [45] * 24)

    def listed():
        return [(row["name"], row["concerns"][0]["reason"]) for row in api.get("/v1/triage").json()["results"]]

    assert listed() == [("low", "low"), ("high", "high"), ("brief", "little_wear")]
    high.post("glucose", readings([45] * 12, last_ago_min=5000))
    assert listed() == [("high", "very_low"), ("low", "low"), ("brief", "little_wear")]
    Membership.objects.filter(user_id=api.user_id, patient_id=low.patient_id).delete()
    assert listed() == [("high", "very_low"), ("brief", "little_wear")]


def test_triage_takes_the_same_queries_for_more_patients_and_the_schedule_finishes_them(api):
    counts = []
    for names in ("ab", "cdefghijklmnopq"):
        for name in names:
            patient_of(api, name, [100])
        with CaptureQueriesContext(connection) as queries:
            rows = api.get("/v1/triage").json()["results"]
        counts.append(len(queries))
    assert counts[0] == counts[1]
    assert rows[0]["as_of"] is None
    triage_summaries_sweep(now=datetime.now(UTC))
    assert all(row["metrics"]["readings"] == 1 for row in api.get("/v1/triage").json()["results"])


def test_a_dietitian_comments_the_patient_reads_and_a_follower_cannot_write(api, stranger):
    dietitian, route = register("diet@example.com", name="Dee"), f"/v1/patients/{api.patient_id}/comments"
    share(api, dietitian, "dietitian")
    share(api, stranger)
    body = {"id": str(uuid4()), "text": "More <b>fibre</b>", "day": "2024-03-01"}
    assert [dietitian.post(route, body).status_code for _ in range(2)] == [201, 201]
    assert dietitian.post(route, body | {"text": "Other"}).status_code == 409
    assert [(each["author_name"], each["text"]) for each in api.results("comments")] == [("Dee", body["text"])]
    assert stranger.post(route, {"text": "Hello"}).status_code == 403
    reply = api.post("comments", {"text": "Will do"}).json()["id"]
    assert dietitian.delete(f"{route}/{reply}").status_code == 403
    assert [api.delete(f"comments/{each}").status_code for each in (reply, body["id"], reply)] == [204, 204, 404]


def test_comments_come_back_from_an_export_marked_as_imported(api, stranger):
    api.post("comments", {"text": "A question"})
    rows, other = (
        list(export_rows.dump(Patient.objects.get(pk=api.patient_id))),
        Patient.objects.get(pk=stranger.patient_id),
    )
    for _ in range(2):
        export_rows.restore(other, rows)
    assert [each["author_name"] for each in stranger.results("comments")] == ["pat@example.com (imported)"]
    assert list(export_rows.dump(other)) == rows
