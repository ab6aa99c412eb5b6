from uuid import uuid4

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.lifelog.clients import ago, places, readings

TIME = "2024-01-05T08:00:00Z"
RECORDS = {
    "glucose": {"mg_dl": 112.0},
    "insulin": {"units": 14.0, "kind": "long_acting", "product": "Tresiba"},
    "basal-rates": {"units_per_hour": 0.0, "duration_min": 30.0},
    "meals": {"name": "<b>Toast</b>", "items": [{"carbs_g": 45.0, "fat_g": 0.0}]},
    "wearables": {"heart_rate": 71.0, "steps": 0},
    "exercise": {"duration_min": 40.0, "name": "Run", "intensity": "vigorous"},
    "medications": {"name": "Metformin", "amount": 500.0, "unit": "mg"},
    "notes": {"text": "=1+1'; DROP TABLE -- 😀"},
}


def record(route, **changes):
    return {"time": TIME, **RECORDS[route], **changes}


def counts(answer):
    return answer.status_code, answer.json()["created"], answer.json()["duplicates"]


@pytest.mark.parametrize("route", RECORDS)
def test_a_record_is_stored_once_read_changed_and_deleted(api, route):
    first = api.post(route, [record(route), record(route)])
    again = api.post(route, record(route, time="2024-01-05T09:00:00+01:00"))
    assert (counts(first), counts(again)) == ((201, 1, 1), (200, 0, 1))
    assert first.json()["ids"] == again.json()["ids"] * 2

    url = f"{route}/{again.json()['ids'][0]}"
    stored = api.get(url).json()
    assert api.results(route) == [stored]
    assert all(stored[name] == value for name, value in record(route).items() if name != "items")
    assert counts(api.post(route, stored)) == (200, 0, 1)
    assert api.patch(url, {"time": "2024-01-06T08:00:00Z"}).json() == stored | {"time": "2024-01-06T08:00:00Z"}
    assert (api.delete(url).status_code, api.get(url).status_code) == (204, 404)


def test_an_unknown_nutrient_is_not_zero(api):
    api.post("meals", record("meals"))
    (item,) = api.results("meals")[0]["items"]
    assert (item["fat_g"], item["protein_g"]) == (0, None)


def test_two_meals_in_one_minute_both_stay(api):
    meals = [record("meals", items=[{"carbs_g": grams}]) for grams in (16, 4)]
    assert (counts(api.post("meals", meals)), counts(api.post("meals", meals))) == ((201, 2, 0), (200, 0, 2))


def test_two_ids_are_two_doses_and_one_id_cannot_say_two_things(api):
    doses = [record("insulin", id=str(uuid4())) for _ in range(2)]
    assert api.post("insulin", doses).json()["ids"] == [dose["id"] for dose in doses]
    answer = api.post("insulin", [record("insulin", units=1), doses[0] | {"units": 2, "time": ago(1)}])
    assert (answer.status_code, places(answer)) == (409, [(1, "id")])
    assert [dose["units"] for dose in api.results("insulin")] == [14, 14]


def test_a_retried_upload_does_not_bring_back_a_deleted_dose(api):
    dose = record("insulin", id=str(uuid4()))
    api.post("insulin", dose)
    api.delete(f"insulin/{dose['id']}")
    assert (counts(api.post("insulin", dose)), api.results("insulin")) == ((200, 0, 1), [])


def test_sensor_readings_seconds_apart_count_once_but_a_fingerstick_stays(api):
    api.post("glucose", {"time": "2024-01-05T12:04:58Z", "mg_dl": 110})
    batch = [
        {"time": "2024-01-05T12:05:07Z", "mg_dl": 111, "id": str(uuid4())},
        {"time": "2024-01-05T12:05:07Z", "mg_dl": 111, "kind": "fingerstick"},
        {"time": "2024-01-05T12:05:55Z", "mg_dl": 112},
        {"time": "2024-01-05T12:05:50Z", "mg_dl": 112},
    ]
    assert counts(api.post("glucose", batch)) == (201, 2, 2)


def test_glucose_is_read_back_in_both_units(api):
    (key,) = api.post("glucose", {"time": TIME, "mmol_l": 5.5, "mg_dl": None}).json()["ids"]
    assert api.get(f"glucose/{key}").json().items() >= {"mg_dl": 99.09, "mmol_l": 5.5, "kind": "cgm"}.items()
    assert api.patch(f"glucose/{key}", {"mmol_l": 10}).json()["mg_dl"] == 180.16


@pytest.mark.parametrize(
    ("sent", "mg_dl"), [({"flag": "low"}, 40), ({"flag": "high", "mg_dl": 401}, 401), ({"mmol_l": 1.1}, 20)]
)
def test_readings_at_a_devices_limit_are_kept(api, sent, mg_dl):
    api.post("glucose", {"time": TIME, **sent})
    assert api.results("glucose")[0]["mg_dl"] == mg_dl


BAD = [
    *(
        ("glucose", {"mg_dl": value}, "mg_dl")
        for value in (5.5, 1001, float("nan"), 1e999, 10**400, True, "x", [1], None)
    ),
    *(
        ("glucose", {"time": time}, "time")
        for time in (
            "2024-01-05T08:00:00",
            "2024-01-05",
            "2999-01-01T00:00:00Z",
            "0001-01-01T00:00:00+05:00",
            "1970-01-01T00:00:00Z",
            1704441600,
        )
    ),
    ("glucose", {"mg_dl": None, "mmol_l": 110}, "mmol_l"),
    ("glucose", {"mmol_l": 9}, "mmol_l"),
    ("glucose", {"flag": "low"}, "flag"),
    ("glucose", {"kind": "\ud800"}, "kind"),
    ("glucose", {"id": 1}, "id"),
    ("insulin", {"units": -1}, "units"),
    ("insulin", {"units": 5000}, "units"),
    ("insulin", {"kind": "basal"}, "kind"),
    ("basal-rates", {"units_per_hour": 850}, "units_per_hour"),
    ("meals", {"items": []}, "items"),
    ("meals", {"items": [{"carbs_g": 1}] * 101}, "items"),
    ("meals", {"items": [{"carbs_g": 1}, {"name": "x"}]}, "items[1].carbs_g"),
    ("meals", {"items": [{"carbs_g": 10, "sugars_g": 20}]}, "items[0].sugars_g"),
    ("meals", {"items": [{"carbs_g": 10, "fiber_g": 2}]}, "items[0].fiber_g"),
    ("wearables", {"heart_rate": 0}, "heart_rate"),
    ("wearables", {"steps": 50_000}, "steps"),
    ("notes", {"text": "a\0b"}, "text"),
]


def test_bad_rows_are_named_and_only_measurements_keep_their_neighbours(api):
    for route, wrong, field in BAD:
        alone = api.post(route, record(route, **wrong))
        assert (alone.status_code, places(alone)) == (400, [(0, field)]), wrong
        assert alone["Content-Type"] == "application/problem+json"
        among = api.post(route, [record(route), record(route, **wrong)])
        kept = route in ("glucose", "wearables")
        assert (among.status_code < 300, places(among), len(api.results(route))) == (kept, [(1, field)], kept), wrong


def test_a_mmol_value_sent_as_mg_dl_says_so(api):
    assert "send it as mmol_l" in api.post("glucose", record("glucose", mg_dl=5.5)).json()["detail"]


def test_a_clock_may_run_five_minutes_fast(api):
    assert (
        api.post("glucose", [{"time": ago(-4.5), "mg_dl": 99}, {"time": ago(-6), "mg_dl": 99}]).json()["ids"][1] is None
    )
    assert len(api.results("glucose")) == 1


@pytest.mark.parametrize("body", ["{", "[" * 100_000, "null", '"text"', "[1, null]", b"\xff\xfe\x00", ""], ids=range(7))
def test_a_body_that_is_no_record_is_a_400(api, body):
    assert api.post("glucose", body).status_code == 400


def test_a_change_is_checked_like_a_new_record(api):
    first, second = api.post("glucose", readings([100, 110], last_ago_min=60)).json()["ids"]
    assert places(api.patch(f"glucose/{first}", {"mg_dl": 4})) == [(None, "mg_dl")]
    assert api.patch(f"glucose/{first}", {"time": api.get(f"glucose/{second}").json()["time"]}).status_code == 409


def test_a_batch_is_inserted_in_bulk(api):
    with CaptureQueriesContext(connection) as queries:
        assert counts(api.post("glucose", readings([100] * 288, last_ago_min=60))) == (201, 288, 0)
    assert sum('INSERT INTO "diary_reading"' in query["sql"] for query in queries) <= 3


def test_pages_miss_and_repeat_nothing_while_late_records_arrive(api):
    api.post("notes", [{"time": f"2024-01-0{1 + n // 3}T08:00:00Z", "text": str(n)} for n in range(9)])
    seen, url = [], "notes?limit=2&start=2024-01-01T09:00:00+01:00&end=2024-01-03T08:00:00Z"
    while url:
        page = api.get(url).json()
        seen, url = seen + [note["text"] for note in page["results"]], page["next"]
        api.post("notes", {"time": "2024-01-02T09:00:00Z", "text": f"late {len(seen)}"})
    assert seen == ["5", "4", "3", "2", "1", "0"]


@pytest.mark.parametrize("query", ["limit=5001", "limit=0", "start=2024-01-01", "cursor=x"])
def test_a_bad_query_is_named(api, query):
    assert places(api.get(f"glucose?{query}")) == [(None, query.split("=")[0])]
