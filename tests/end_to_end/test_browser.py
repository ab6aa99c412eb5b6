"""The pages in real Chromium, against a real server."""

import json
import re
import shutil
import subprocess
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests import motion
from tests.end_to_end.browsing import DESKTOP, MARKUP, follow, invite, listening, press, sign_up
from tests.end_to_end.servers import eventually
from tests.histories import FALLING_TO_LOW
from tests.lifelog.clients import PASSWORD, readings


def test_sign_up_log_a_meal_and_see_the_forecast_move(new_patient):
    page, phone = new_patient()
    expect(page.get_by_text("No glucose readings yet")).to_be_visible()
    assert phone.get("/v1/patients/me")["timezone"] == "Europe/London"
    listening(page)
    phone.post("glucose", readings([120] * 12))
    expect(page.locator("#value")).to_have_text("120")
    before = int(page.locator("#forecast-60").inner_text())

    follow(page, "+ Meal")
    page.get_by_label("Search foods").fill("white rice")
    page.locator("#found").get_by_role("button", name=re.compile("rice", re.I)).first.click()
    page.get_by_label("Amount of").fill("2")
    expect(page.locator("#totals")).to_contain_text("glycemic load")
    press(page, "Save")
    expect(page.get_by_role("row", name="Carbohydrate")).to_be_visible()
    eventually(lambda: int(page.locator("#forecast-60").inner_text()) > before + 10)

    (meal,) = phone.get("meals")["results"]
    follow(page, "Day")
    page.get_by_role("link", name="Edit the meal").click()
    page.get_by_label("Amount of").fill(str(meal["items"][0]["grams"] / 2))
    press(page, "Save")
    expect(page.get_by_text("Saved", exact=True)).to_be_visible()
    (halved,) = phone.get("meals")["results"]
    assert halved["time"] == meal["time"]
    assert halved["items"][0]["carbs_g"] == pytest.approx(meal["items"][0]["carbs_g"] / 2, abs=0.01)
    page.get_by_role("link", name="Edit the meal").click()
    press(page, "Delete")
    expect(page.get_by_text("Nothing was logged on this day")).to_be_visible()


def test_an_alert_arrives_is_acknowledged_and_a_worse_one_still_gets_through(new_patient):
    page, phone = new_patient()
    listening(page)
    phone.post("glucose", readings(FALLING_TO_LOW, last_ago_min=5))
    expect(page.locator("#alerts")).to_contain_text(re.compile("Low (likely|possible) in about"))
    expect(page.locator("#live")).to_contain_text(re.compile("A low is (likely|possible) at about"))
    press(page, "Acknowledge")
    expect(page.locator("#alerts")).to_contain_text("Acknowledged")
    assert phone.get("alerts")["results"][0]["acknowledged_at"]

    phone.post("glucose", readings([50]))
    expect(page.locator("#alerts .urgent")).to_contain_text("Urgent low")
    press(page, "Snooze 30 min")
    expect(page.locator("#alerts .urgent")).to_contain_text("quiet for you for 30 min")


def test_a_lost_connection_and_an_old_reading_do_not_look_live(new_patient):
    page, phone = new_patient()
    phone.post("glucose", readings([120] * 12))
    page.clock.install()
    page.reload()
    live, forecast = page.get_by_text("Live", exact=True), page.locator("#forecast-60")
    expect(live).to_be_visible()
    expect(forecast).to_be_visible()
    listening(page)

    page.context.set_offline(True)
    expect(page.get_by_text("Connection lost")).to_be_visible()
    expect(live).to_be_hidden()
    expect(forecast).to_be_hidden()
    page.clock.fast_forward("25:00")
    expect(page.get_by_text("This is not the glucose now")).to_be_visible()
    expect(page.locator("#age")).to_have_text("25 min ago")
    page.context.set_offline(False)
    expect(page.get_by_text("Connection lost")).to_be_hidden()
    expect(page.get_by_text("Old reading", exact=True)).to_be_visible()
    expect(forecast).to_be_hidden()


def test_a_dietitian_is_invited_triages_comments_takes_the_pdf_and_is_revoked(new_patient, open_page):
    page, phone = new_patient(name=MARKUP)
    phone.post("glucose", readings(([110] * 90 + [50] * 6) * 12, last_ago_min=120))
    dietitian = open_page(DESKTOP)
    dietitian.goto(invite(page, "dietitian"))
    email = sign_up(dietitian, "Dee")
    press(dietitian, "Accept")
    expect(dietitian.get_by_role("row", name=MARKUP)).to_contain_text("Very low 6.")

    follow(dietitian, MARKUP)
    expect(dietitian.get_by_role("img", name="Glucose by time of day")).to_be_visible()
    with dietitian.expect_download() as download:
        dietitian.get_by_role("link", name="Download PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    if shutil.which("pdftotext"):
        assert b"Time in ranges" in subprocess.check_output(["pdftotext", download.value.path(), "-"])
    follow(dietitian, "Plan")
    dietitian.get_by_label("New comment").fill(f"Try oats {MARKUP}")
    press(dietitian, "Add comment")
    expect(dietitian.get_by_text("Comment added")).to_be_visible()
    dietitian.get_by_label("Fibre (g)").fill("30")
    press(dietitian, "Save targets")
    expect(dietitian.get_by_text("Targets saved")).to_be_visible()
    assert phone.get("nutrition/targets")["fibre_g"] == 30
    page.goto("/")
    expect(page.get_by_text(f"Try oats {MARKUP}")).to_be_visible()

    page.goto("/patients/me/settings/sharing")
    expect(page.locator("section", has_text="Who has looked")).to_contain_text(email)
    press(page, f"Revoke {email}")
    expect(page.get_by_text("Only you.")).to_be_visible()
    assert dietitian.reload().status == 404
    dietitian.goto("/patients")
    expect(dietitian.get_by_text("Nobody has shared a diary")).to_be_visible()


def test_a_follower_gets_the_live_view_and_its_alerts_but_cannot_log(new_patient, open_page):
    page, phone = new_patient(name="Kim")
    follower = open_page()
    follower.goto(invite(page, "follower"))
    sign_up(follower, "Fay")
    press(follower, "Accept")
    listening(follower)
    phone.post("glucose", readings([62]))
    expect(follower.locator("#value")).to_have_text("62")
    expect(follower.locator("#alerts")).to_contain_text("Kim: Low")
    expect(follower.get_by_role("link", name="+ Meal")).to_have_count(0)


def test_forms_use_the_patients_unit_and_clock_and_keep_what_was_refused(new_patient):
    page, phone = new_patient(unit="mmol/L", timezone_id="America/Los_Angeles")
    phone.send("PATCH", "/v1/patients/me", {"timezone": "Asia/Tokyo"})
    follow(page, "+ Fingerstick")
    page.get_by_label("Glucose (mmol/L)").fill("110")
    press(page, "Save")
    expect(page.get_by_text("Is it in mg/dL?")).to_be_visible()
    page.get_by_label("Glucose (mmol/L)").fill("6,1")
    press(page, "Save")
    expect(page.locator("#value")).to_have_text("6.1")

    follow(page, "+ Insulin")
    page.get_by_label("Units").fill("4,5")
    page.get_by_label("Time").fill("2024-03-01T08:00")
    page.keyboard.press("Enter")
    follow(page, "+ Exercise")
    page.get_by_label("Minutes").fill("30")
    press(page, "Save")
    expect(page.locator("#value")).to_be_visible()
    (dose,), (exercise,) = (phone.get(route)["results"] for route in ("insulin", "exercise"))
    assert (dose["units"], dose["time"]) == (4.5, "2024-02-29T23:00:00Z")
    assert datetime.now(UTC) - datetime.fromisoformat(exercise["time"]) < timedelta(minutes=2)

    page.goto("/patients/me/settings/alerts")
    page.get_by_role("group", name="At night").get_by_label("Low (mmol/L)", exact=True).fill("4.4")
    page.get_by_label("No data").check()
    press(page, "Save")
    expect(page.get_by_text("Alert settings saved")).to_be_visible()
    chosen = phone.get("alert-settings")
    assert (chosen["low_mg_dl"], chosen["night_low_mmol_l"], "no_data" in chosen["quiet_kinds"]) == (70, 4.4, True)


def test_typed_times_and_numbers_are_not_misread(open_page):
    page = open_page(timezone_id="Asia/Tokyo")
    page.goto("/login")
    page.evaluate("document.body.dataset.zone = 'Europe/London'")
    read = "async ([name, typed]) => typed.map((await import('/static/web/api.js'))[name]).map(String)"
    around_clock_changes = ["2024-03-31T00:30", "2024-03-31T06:00", "2024-10-27T01:30"]
    assert [time[11:16] for time in page.evaluate(read, ["momentOf", around_clock_changes])] == [
        "00:30",
        "05:00",
        "01:30",
    ]
    assert page.evaluate(read, ["parseNumber", ["4,5", ".5", "1,500", "1e3", ""]]) == [
        "4.5",
        "0.5",
        "NaN",
        "NaN",
        "null",
    ]


def test_uploader_secrets_import_export_and_deletion(new_patient):
    page, phone = new_patient()
    page.goto("/patients/me/settings/uploaders")
    page.get_by_label("Name").fill("Phone")
    press(page, "Make a secret")
    expect(page.locator("#made")).to_contain_text("Last used never")
    assert len(page.get_by_label("API secret").input_value()) >= 12

    follow(page, "Import")
    sheet = b"time,kind,value\n2024-01-05T08:00:00,glucose,112\n2024-01-05T08:05:00,glucose,115\n"
    page.get_by_label("File", exact=True).set_input_files({"name": "log.csv", "mimeType": "text/csv", "buffer": sheet})
    press(page, "Preview")
    press(page, "Import")
    page.wait_for_url("**/day?date=2024-01-05")
    page.goto("/patients/me/settings/import")
    expect(page.locator("#jobs")).to_contain_text("2 added")

    follow(page, "Your data")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download everything").click()
    assert download.value.path().read_bytes().startswith(b"PK")
    page.get_by_label("Your password").fill(PASSWORD)
    press(page, "Delete for good")
    expect(page.get_by_role("heading", name="Log in")).to_be_visible()
    assert phone.send("GET", "glucose").status_code == 401


# A real subscription would be made at the browser vendor's service, so that one call is stood in for.
SUBSCRIBE_ON_LOOPBACK = """async () => {
  const pair = await crypto.subtle.generateKey({name: "ECDH", namedCurve: "P-256"}, true, ["deriveBits"]);
  const p256dh = btoa(String.fromCharCode(...new Uint8Array(await crypto.subtle.exportKey("raw", pair.publicKey))));
  const keys = {p256dh, auth: "A".repeat(22)};
  PushManager.prototype.subscribe = async () => ({toJSON: () => ({endpoint: "http://127.0.0.1:9/push", keys})});
}"""


def test_the_app_is_installable_registers_for_push_and_shows_one(new_patient, site):
    page, phone = new_patient(permissions=["notifications"])
    follow(page, "Account")
    page.evaluate(SUBSCRIBE_ON_LOOPBACK)
    press(page, "Turn on for this device")
    expect(page.get_by_role("button", name="Send a test alert")).to_be_visible()
    assert [device["channel"] for device in phone.get("/v1/devices")["results"]] == ["web_push"]

    tools, workers = page.context.new_cdp_session(page), []
    assert tools.send("Page.getAppManifest")["errors"] == []
    obstacles = {each["errorId"] for each in tools.send("Page.getInstallabilityErrors")["installabilityErrors"]}
    assert obstacles <= {"in-incognito"}
    tools.on("ServiceWorker.workerRegistrationUpdated", lambda event: workers.extend(event["registrations"]))
    tools.send("ServiceWorker.enable")
    eventually(lambda: page.title() and workers)
    push = {"id": "1", "type": "alert", "patient": phone.patient_id, "title": "Low", "body": "Now 62", "tag": "low"}
    message = {"origin": site.url, "registrationId": workers[0]["registrationId"], "data": json.dumps(push)}
    tools.send("ServiceWorker.deliverPushMessage", message)
    shown = "async () => (await (await navigator.serviceWorker.ready).getNotifications()).map((each) => each.body)"
    assert eventually(lambda: page.evaluate(shown)) == ["Now 62"]


def test_the_api_page_works_under_its_policy(open_page):
    page = open_page(DESKTOP)
    page.goto("/v1/docs")
    expect(page.get_by_text("/v1/auth/register")).to_be_visible()


def test_suggestions_arrive_and_are_corrected_or_dismissed(new_patient):
    page, phone = new_patient(timezone_id="Asia/Kolkata")
    listening(page)
    phone.post("wearables", motion.workout("steps", ended_ago_min=150))
    phone.post("glucose", motion.meal_rise(5))
    expect(page.get_by_text("1 earlier suggestion")).to_be_visible()
    meal = phone.get("suggestions")["results"][0]

    page.get_by_text("Correct", exact=True).first.click()
    page.get_by_label("Carbohydrate (g)").fill("72")
    phone.post("glucose", readings([207]))
    expect(page.locator("#value")).to_have_text("207")  # and what was typed is still there
    page.get_by_role("button", name="Log it").first.click()
    expect(page.get_by_text("A meal at about")).to_have_count(0)
    (logged,) = phone.get("meals")["results"]
    assert (logged["time"], logged["items"][0]["carbs_g"]) == (meal["start"], 72)

    press(page, "Dismiss")
    expect(page.get_by_label("Suggestions")).to_have_count(0)
    assert phone.get("exercise")["results"] == []
