"""A few invented people who use everything, through the routes and the schedule, so that every table has rows."""

import time
from datetime import timedelta
from unittest.mock import patch

from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone

from lifelog.accounts.models import User
from lifelog.celery import app
from lifelog.connections.models import Connection, SiteDocument
from lifelog.diary.record_types import RECORD_TYPES
from lifelog.erasure import services as erasure
from lifelog.foods.models import BarcodeAnswer
from lifelog.forecasts.models import Forecast
from lifelog.imports import services as imports
from tests.histories import api_records, simulated
from tests.lifelog.clients import PASSWORD, ago, readings, register, share
from tests.lifelog.imports.uploads import done, sheet, upload
from tests.lifelog.test_detections import answer, eat
from tests.lifelog.test_food_workbooks import HEADERS, LOAF, load, workbook
from tests.lifelog.test_ownership import fill, fill_the_rest

DAYS = 16  # enough for the personal models
AWKWARD_TEXT = 'tab\there \\N\r\nback\\slash "é" 🍞\n\\.'
ROUTES = [
    *(f"{each.route}?limit=5" for each in RECORD_TYPES),
    *("/v1/account", "/v1/devices", "/v1/deliveries", "forecast", "alerts", "alert-settings", "own-foods"),
    *("saved-meals", "nutrition/targets", "comments", "invitations", "looks", "imports", "uploader-secrets"),
    *("suggestions", "connections", "logging-settings"),
    "foods?q=moon%20bread&limit=1",
]


def live_a_while(folder):
    """The main patient's client, and their secrets."""
    load(workbook(folder / "foods.xlsx", HEADERS, LOAF))
    api = register("pat@example.com", name="Pat (simulated)", weight_kg=70, diabetes_type="type_1")
    dietitian, leaving = register("dietitian@example.com"), register("leaving@example.com")
    route = share(api, dietitian, "dietitian")
    for name, body in api_records(simulated(days=DAYS, origin_min=time.time() // 60 - DAYS * 1440 - 400)).items():
        api.post(name, body)
    fill(api)
    done(api, sheet(20))
    api.post("/v1/devices", {"channel": "email"})
    api.post("notes", {"time": ago(1), "text": AWKWARD_TEXT})
    api.delete(f"notes/{api.post('notes', {'time': ago(2), 'text': 'a mistake'}).json()['ids'][0]}")
    api.post("glucose", readings([100] * 12, last_ago_min=10))
    api.post("glucose", [{"time": ago(-600), "mg_dl": 100}])
    for hours in (7, 8):  # as if the server had been running all day, so that some are packed
        at, content = timezone.now() - timedelta(hours=hours, seconds=1), Forecast.objects.latest("based_on").content
        Forecast.objects.create(patient_id=api.patient_id, based_on=at, made_at=at, content=content)
    for entry in app.conf.beat_schedule.values():
        app.tasks[entry["task"]](*entry["args"])
    uploader_secret = fill_the_rest(api)
    api.post(f"alerts/{api.results('alerts?state=open')[0]['id']}/acknowledge", {"snooze_min": 15})
    for began_ago_min in (600, 400):
        answer(api, eat(api, began_ago_min, minutes=12)[0], "dismiss")
    eat(api, minutes=5.5)
    api.post("simulations", {"hours": 2, "meals": [{"time": ago(-10), "items": [{"carbs_g": 30}]}]})
    dietitian.post(f"{route}/comments", {"text": "Try rye bread."})
    dietitian.get(f"{route}/glucose?limit=1")

    keep_side_records(api, dietitian, route)

    browser = Client()
    browser.post("/login", {"username": "pat@example.com", "password": "a wrong one"})
    browser.force_login(User.objects.create_superuser("operator@example.com", PASSWORD))
    browser.post(f"/admin/accounts/user/{leaving.user_id}/change/", {"email": "gone@example.com", "is_active": "on"})

    # Work that the server was stopped in the middle of.
    with patch.object(imports, "work_queue"), patch.object(erasure, "_erase"):
        upload(dietitian, sheet(10))
        leaving.post("/v1/account/delete", {"password": PASSWORD})
    return api, {"token": api.token, "uploader_secret": uploader_secret, "secret_key": settings.SECRET_KEY}


def keep_side_records(api, dietitian, route):
    """The last two rows are written directly, since only an outside service would give them."""
    api.patch(f"access/{dietitian.user_id}", {"may_upload": True})
    dietitian.post(f"{route}/private-notes", {"text": AWKWARD_TEXT})
    uploaded = SimpleUploadedFile("log.csv", f"time,kind,value\n{ago(30 * 1440)},glucose,101\n".encode())
    dietitian.client.post(f"{route}/imports", {"file": uploaded})
    api.post("connections", {"service": "dexcom", "username": "pat@example.com", "password": "not a real one"})
    (browser := Client()).force_login(User.objects.get(pk=api.user_id))
    browser.post("/patients/me/start/answer", {"answer": "hide"})
    now = timezone.now()
    SiteDocument.objects.create(
        connection=Connection.objects.get(), collection="entries", site_id="a", place=now, digest="0"
    )
    BarcodeAnswer.objects.create(barcode="4006381333931", product=None, answered_at=now, asked_at=now)
