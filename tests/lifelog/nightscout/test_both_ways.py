"""Followers and the diary agree, whichever side a record came in by or is changed on."""

import json

from lifelog.accounts.models import Patient
from lifelog.diary.record_types import RECORD_TYPES
from lifelog.nightscout import export_rows, tasks
from lifelog.nightscout.models import Document
from tests.lifelog.clients import ago, readings
from tests.lifelog.nightscout.apps import App, before, carbs, column, iso, ms, sgv, treatment

LUNCH = {"name": "Lunch", "items": [{"carbs_g": 30, "fibre_g": 5, "fat_g": 8}, {"carbs_g": 15}]}


def test_followers_see_what_was_logged_in_lifelog(api, app):
    api.post("glucose", readings([100, 84, 30], last_ago_min=40))
    app.post("entries", sgv(90, before(35)))
    assert app.values("entries", "sgv") == [90, 39, 84, 100]  # under 39 they would take it for an error code
    assert app.values("entries", "direction")[2:] == ["DoubleDown", "NONE"]

    api.post("meals", {"time": ago(1), **LUNCH})
    api.post("insulin", {"time": ago(2), "units": 4, "kind": "bolus"})
    api.post("insulin", {"time": ago(3), "units": 20, "kind": "long_acting", "product": "Tresiba"})
    api.post("basal-rates", {"time": ago(4), "units_per_hour": 0, "duration_min": 30})
    api.post("wearables", {"time": ago(4), "heart_rate": 70})
    meal, bolus, background, basal = app.get("treatments")
    assert (meal["carbs"], bolus["insulin"], basal["absolute"], app.values("activity", "bpm")) == (45, 4, 0, [70])
    assert (background["insulin"], background["notes"]) == (None, "Long-Acting: 20 U Tresiba")
    assert (len(meal["_id"]), app.get(f"treatments/{meal['_id']}")) == (24, [meal])


def test_an_app_that_uploads_what_it_downloaded_doubles_and_erases_nothing(api, app):
    api.post("meals", {"time": ago(9), **LUNCH})
    api.post("insulin", {"time": ago(3), "units": 20, "kind": "long_acting"})
    logged = [api.results(route) for route in ("meals", "insulin", "notes")]
    for number, each in enumerate(app.get("treatments")):
        copy = {name: each.get(name) for name in ("created_at", "carbs", "insulin", "notes")}
        for more in ({}, {"timestamp": 1}):
            app.put("treatments", copy | {"_id": f"{number}e" * 12, "eventType": "<none>", "enteredBy": "xdrip"} | more)
    assert [api.results(route) for route in ("meals", "insulin", "notes")] == logged
    assert len(app.get("treatments")) == 2


def test_an_app_edits_and_deletes_a_record_that_was_logged_in_lifelog(api, app, stranger):
    (key,) = api.post("meals", {"time": ago(9), **LUNCH}).json()["ids"]
    api.post("glucose", readings([100], last_ago_min=60))
    (meal,), (entry,) = app.get("treatments"), app.get("entries")
    assert App(stranger).delete(f"treatments/{meal['_id']}")["deletedCount"] == 0

    app.put("treatments", meal | {"created_at": iso(time := before(20))})
    moved = api.get(f"meals/{key}").json()
    assert (moved["time"], moved["items"][0]["fibre_g"]) == (iso(time).replace(".000", ""), 5)
    app.put("treatments", meal | {"carbs": 60})
    assert (carbs(api), app.values("treatments", "_id")) == ([60], [meal["_id"]])
    app.delete(f"treatments/{meal['_id']}")
    app.delete(f"entries/{entry['_id']}")
    assert api.results("meals") == api.results("glucose") == app.get("treatments") == app.get("entries") == []


def test_edits_and_deletions_in_lifelog_reach_followers_and_outlast_a_retry(api, app):
    entry, dose = sgv(100, before(60), rssi=-70), treatment("Correction Bolus", before(60), insulin=3, note2="x")
    app.post("entries", entry)
    app.post("treatments", dose)
    (reading_id,), (dose_id,), time = column(api, "glucose", "id"), column(api, "insulin", "id"), before(90)
    api.patch(f"glucose/{reading_id}", {"mg_dl": 111, "time": iso(time)})
    api.patch(f"insulin/{dose_id}", {"units": 2})

    def after_retry():
        app.post("entries", entry)
        app.post("treatments", dose)
        return app.get("entries"), app.get("treatments")

    (shown,), (bolus,) = after_retry()
    assert (shown["sgv"], shown["date"], shown["rssi"], bolus["insulin"], bolus["note2"]) == (
        111,
        ms(time),
        -70,
        2,
        "x",
    )
    api.delete(f"glucose/{reading_id}")
    api.delete(f"insulin/{dose_id}")
    tasks.follow_diaries()
    assert list(Document.objects.values_list("body", flat=True)) == [None, None]
    assert after_retry() == ([], [])
    assert api.results("glucose") == api.results("insulin") == []


def test_a_meal_bolus_parts_when_its_meal_alone_is_moved(api, app):
    app.post("treatments", treatment("Meal Bolus", before(60), carbs=40, insulin=4))
    api.patch(f"meals/{column(api, 'meals', 'id')[0]}", {"time": ago(30)})
    assert [(each["carbs"], each["insulin"]) for each in app.get("treatments")] == [(40, None), (None, 4)]


def test_an_unchanged_collection_is_a_304_until_anything_is_written(api, app):
    app.post("entries", sgv(100, before(60)))
    for write in (lambda: app.post("entries", sgv(90, before(90))), lambda: api.post("glucose", readings([99], 120))):
        since = {"If-Modified-Since": app.send("GET", "entries")["Last-Modified"]}
        assert app.send("GET", "entries", **since).status_code == 304
        write()
        assert app.send("GET", "entries", **since).status_code == 200


def test_documents_move_to_another_account_with_their_records(api, app, stranger):
    app.post("entries", sgv(100, before(60), rssi=-70))
    app.post("treatments", treatment("Meal Bolus", before(60), carbs=40, insulin=4, syncIdentifier="one"))
    app.post("devicestatus", {"device": "Pump", "pump": {"reservoir": 80}})
    old, new = (Patient.objects.get(pk=each.patient_id) for each in (api, stranger))
    rows = json.loads(json.dumps(list(export_rows.dump(old))))
    for record_type in RECORD_TYPES:
        stranger.post(record_type.route, api.results(record_type.route))
    export_rows.restore(new, rows * 2)
    moved = App(stranger)
    assert all(moved.get(name) == app.get(name) != [] for name in ("entries", "treatments", "devicestatus"))
    moved.delete("treatments/one")
    assert (carbs(stranger), carbs(api)) == ([], [40])
