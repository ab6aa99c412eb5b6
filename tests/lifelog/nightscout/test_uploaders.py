"""The requests that each app makes, in the order that it makes them."""

import gzip
import json
from datetime import timedelta, timezone
from uuid import uuid4

from django.utils import timezone as clock

from lifelog.nightscout import tasks
from tests.lifelog.nightscout.apps import App, before, carbs, column, iso, ms, profile, sgv, treatment


def test_xdrip(api, app):
    assert app.get("status.json")["version"].startswith("15.")
    time = before(30)
    written = time.astimezone(timezone(timedelta(hours=1))).strftime("%Y-%m-%dT%H:%M:%S.000%z")
    entries = [
        sgv(120, time, dateString=written, device="xDrip-DexcomG5", direction="Flat", noise=1),
        {"type": "mbg", "mbg": 118.0, "date": ms(time), "dateString": written},
        {"type": "cal", "slope": 1000, "date": ms(time), "dateString": written},
    ]
    for _ in range(2):
        app.ok("POST", "entries", gzip.compress(json.dumps(entries).encode()), **{"Content-Encoding": "gzip"})
    assert sorted(column(api, "glucose", "kind")) == ["cgm", "fingerstick"]
    app.post("devicestatus", {"device": "Pixel", "uploader": {"battery": 61}})

    uuid = str(uuid4())
    injections = json.dumps([{"insulin": "Novorapid", "units": 4}, {"insulin": "Tresiba", "units": 12}])
    dose = treatment("<none>", time, uuid=uuid, _id=uuid.replace("-", "")[:24], timestamp=ms(time), enteredBy="xdrip")
    dose |= {"carbs": 40, "insulin": 16, "insulinInjections": injections}
    assert app.put("treatments", dose)["_id"] == dose["_id"]
    app.put("treatments", dose | {"carbs": 45})
    assert carbs(api) == [45]
    assert {(each["kind"], each["units"]) for each in api.results("insulin")} == {("bolus", 4), ("long_acting", 12)}
    (found,) = app.get(f"treatments.json?find[uuid]={uuid}")
    app.delete(f"treatments/{found['_id']}")
    assert api.results("meals") == api.results("insulin") == app.get("treatments") == []

    totals = [{"type": "steps-total", "steps": n, "timeStamp": ms(before(at))} for n, at in ((900, 5), (500, 15))]
    for _ in range(2):
        app.post("activity", [*totals, {"type": "hr-bpm", "bpm": 71, "timeStamp": ms(time), "created_at": iso(time)}])
    assert [(each["steps"], each["heart_rate"]) for each in api.results("wearables")] == [(400, None), (None, 71)]

    follower = App(api, read_only=True)
    seen = follower.get(f"entries.json?count=10&find[date][$gt]={ms(time) - 1}&rr=123")
    (reading,) = [each for each in seen if each["type"] == "sgv"]
    assert (len(seen), reading["dateString"], reading["utcOffset"], reading["noise"]) == (3, iso(time), 60, 1)
    assert follower.get("devicestatus.json?count=1")[0]["uploader"] == {"battery": 61}
    assert follower.get(f"entries.json?find[date][$gt]={ms(time)}") == []


def test_loop(api, app):
    assert app.get("experiments/test") == {"status": "ok"}
    time, override = before(40), str(uuid4()).upper()
    reading = sgv(101.5, time, date=ms(time) + 123.456)
    first, error_code, again = app.post("entries", [reading, sgv(5, before(35)), reading])
    assert first["_id"] == again["_id"] != error_code["_id"]

    meal = treatment("Carb Correction", time, carbs=30, absorptionTime=180, syncIdentifier="meal", foodType="🍕")
    bolus = treatment("Correction Bolus", time, insulin=2.5, automatic=True, syncIdentifier="bolus")
    basal = treatment("Temp Basal", time, absolute=0, rate=0, duration=30, syncIdentifier="basal")
    switch = treatment("Temporary Override", time, _id=override, durationType="indefinite")
    ids = [each["_id"] for each in app.post("treatments", [meal, bolus, basal, switch])]
    finished = app.post("treatments", [basal | {"duration": 12.5}, bolus | {"insulin": 1.85}])
    assert [each["_id"] for each in finished] == [ids[2], ids[1]]
    assert (column(api, "insulin", "units"), column(api, "basal-rates", "duration_min")) == ([1.85], [12.5])

    (meal_id,) = column(api, "meals", "id")
    app.put("treatments", meal | {"_id": ids[0], "carbs": 50, "created_at": iso(before(55))})
    assert (carbs(api), column(api, "meals", "id"), column(api, "meals", "name")) == ([50], [meal_id], ["🍕"])
    assert [app.delete(f"treatments/{key}")["deletedCount"] for key in (ids[0], override, override)] == [1, 1, 0]
    assert (carbs(api), len(app.get(f"treatments?find[created_at][$gte]={iso(before(60))}"))) == ([], 2)

    assert app.get("profile/current") is None
    app.post("profile", [profile("ETC/GMT+4", ("00:00", 1)) | {"startDate": iso(time)}])
    assert app.get("profile/current")["startDate"] == iso(time)
    assert app.get(f"profiles?find[startDate][$lte]={iso(before(60))}") == []
    window = f"find[dateString][$gte]={iso(before(41))}&find[dateString][$lte]={iso(time)}"
    assert app.values(f"entries?{window}", "sgv") == [101.5]


def test_trio(api, app):
    app.post("treatments.json", {"eventType": "Note", "enteredBy": "Trio", "notes": "Trio connected"})
    time, key, meal = before(30), str(uuid4()).upper(), str(uuid4())
    app.post("entries.json", [sgv(140, time, _id=key, id=key), sgv(150, before(25)), sgv(160, before(20))])
    app.delete(f"entries.json?find[$or][0][id][$eq]={key}&find[$or][1][dateString][$eq]={iso(time)}")
    assert app.values(f"entries/sgv.json?count=1600&find[dateString][$gte]={iso(before(60))}", "sgv") == [160, 150]

    own = [treatment("Carb Correction", before(n), carbs=n, id=meal, enteredBy="Trio") for n in (10, 20)]
    others = [
        treatment("Carb Correction", time, carbs=15),
        treatment("Temporary Target", time, duration=60, targetTop=140, enteredBy="careportal"),
        treatment("Exercise", time, duration=600, notes="Sick day", enteredBy="Trio"),
    ]
    app.post("treatments.json", own + others)
    assert (carbs(api), api.results("exercise")) == ([10, 15, 20], [])
    names = ("Trio", "AndroidAPS", "openaps%3A%2F%2FAndroidAPS", "iAPS", "loop%3A%2F%2FiPhone")
    foreign = "".join(f"&find%5B%24and%5D%5B{n}%5D%5BenteredBy%5D%5B%24ne%5D={name}" for n, name in enumerate(names))
    foreign += f"&find[created_at][$gt]={iso(before(60))}"
    assert app.values(f"treatments.json?find[carbs][$exists]=true{foreign}", "carbs") == [15]
    targets = f"treatments.json?find[eventType]=Temporary+Target&find[duration][$exists]=true{foreign}"
    assert app.values(targets, "targetTop") == [140]
    app.delete(f"treatments.json?find[id][$eq]={meal}")
    assert carbs(api) == [15]
    app.delete(f"treatments.json?find[created_at][$eq]={iso(time)}")
    assert app.values("treatments.json", "notes") == ["Trio connected"]

    app.post("devicestatus.json", {"device": "Trio", "openaps": {"iob": {"iob": 1.2}}})
    app.post("profile.json", profile("Europe/Oslo", ("00:00", 1)))
    assert list(app.get("profile.json?count=1")[0]["store"]) == ["default"]


def test_juggluco(api, app):
    app.post("entries", [sgv(100 + n, before(40 - n), device="3MH0042") for n in range(3)])
    assert column(api, "glucose", "mg_dl") == [102, 101, 100]
    key, time = "ba0e1200bbbbbbbbbbbbbbbb", before(30)
    for units in (14, 14, 16):
        app.delete(f"treatments/{key}")
        app.put("treatments", treatment("<none>", time, _id=key, insulin=units, notes="Long-Acting", carbs=None))
        assert [(each["kind"], each["units"]) for each in api.results("insulin")] == [("long_acting", units)]


def test_careportal(api, app):
    time = before(50)
    form = treatment("Meal Bolus", time, carbs="40", insulin="4.5", preBolus="15", percent="0")
    assert len(app.post("treatments", form | {"glucose": "6.5", "glucoseType": "Finger", "units": "mmol"})) == 1
    meal, bolus = app.get("treatments")
    assert (meal["carbs"], meal["insulin"], bolus["carbs"], bolus["insulin"]) == (40, None, None, 4.5)
    assert meal["created_at"] == iso(time + timedelta(minutes=15))
    assert (carbs(api), column(api, "glucose", "mmol_l"), "percent" in bolus) == ([40], [6.5], False)


def test_a_form_as_home_automation_posts_it(api, app):
    form = f"eventType=Carb+Correction&carbs=12&secret={app.hashed}"
    assert app.client.post("/api/v1/treatments", form, "application/x-www-form-urlencoded").status_code == 200
    assert carbs(api) == [12]


def test_carbohydrate_entered_ahead_joins_the_diary_when_its_time_comes(api, app, monkeypatch):
    time = before(-45)
    meal = treatment("Carb Correction", time, carbs=25, syncIdentifier="later")
    app.post("treatments", [meal, meal | {"carbs": 35}])
    tasks.log_due()
    assert (carbs(api), app.values("treatments", "carbs")) == ([], [35])
    monkeypatch.setattr(clock, "now", lambda: time)
    for _ in range(2):
        tasks.log_due()
    assert (carbs(api), app.values("treatments", "carbs")) == ([35], [35])
