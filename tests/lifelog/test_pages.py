import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest
from django.test import Client

from lifelog.accounts.models import User
from tests.histories import api_records, simulated
from tests.lifelog.clients import PASSWORD, ago, readings, register, share

MARKUP = '<script>alert("x")</script> & <font size=99>Łódź'
MARCH = "?first=2024-03-01&last=2024-03-07&date=2024-03-03"
VIEWS = ["", "/live", "/day", "/overview", "/compare", "/meals", "/patterns", "/plan"]
FORMS = [f"/log/{route}" for route in ("meals", "insulin", "glucose", "exercise", "medications", "notes")]
WHAT_IF = ["/what-if", "/what-if/past", "/what-if/basal"]
IMPORTING = ["/settings", "/settings/import"]
SETTINGS = [f"/settings/{name}" for name in ("alerts", "sharing", "uploaders", "data")]


def browser_of(api, **options):
    client = Client(**options)
    client.force_login(User.objects.get(pk=api.user_id))
    return client


class Audit(HTMLParser):
    """Collects what the content security policy would block, and controls that have no label."""

    def __init__(self, page):
        super().__init__()
        self.faults, self.within, self.labelled = [], [], set()
        self.feed(page.content.decode())

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.within += [tag] * (tag in ("label", "template"))
        self.labelled.add(given.get("for", ""))
        inline = tag == "style" or (tag == "script" and "src" not in given and given.get("type") != "application/json")
        control = tag in ("input", "select", "textarea") and given.get("type") != "hidden"
        named = self.within or "aria-label" in given or given.get("id") in self.labelled
        foreign = tag != "a" and not given.get("src", given.get("href", "/")).startswith(("/", "?", "#"))
        if inline or foreign or (control and not named) or any(re.match("style|on", name) for name in given):
            self.faults.append((tag, given))

    def handle_endtag(self, tag):
        if tag in ("label", "template"):
            self.within.pop()


@pytest.fixture
def full(api):
    """A week with every kind of record, and markup wherever a user can write."""
    api.patch("/v1/patients/me", {"name": MARKUP, "timezone": "Europe/Warsaw"})
    for route, rows in api_records(simulated(days=7)).items():
        if route == "meals":
            rows = [row | {"name": MARKUP, "items": [row["items"][0] | {"name": MARKUP}]} for row in rows]
        api.post(route, rows)
    noon = "2024-03-03T12:00:00Z"
    api.post("notes", {"time": noon, "text": MARKUP})
    api.post("medications", {"time": noon, "name": MARKUP})
    api.post("meals", {"time": noon, "items": [{"carbs_g": None}]})
    api.post("glucose", [{"time": noon, "mg_dl": 90, "kind": "fingerstick"}, *readings([150, 120, 90, 60])])
    api.post("comments", {"text": MARKUP, "day": "2024-03-03"})
    api.post("saved-meals", {"name": MARKUP, "items": [{"carbs_g": 5}]})
    api.post("invitations", {"role": "follower", "label": MARKUP})
    api.post("uploader-secrets", {"name": MARKUP})
    return api


def test_every_page_of_an_empty_diary_opens(api):
    client = browser_of(api)
    for path in [*VIEWS, *WHAT_IF, *FORMS, *IMPORTING, *SETTINGS, "/report.pdf"]:
        assert client.get(f"/patients/me{path}").status_code == 200, path


def test_every_page_keeps_text_as_text_labels_its_controls_and_needs_nothing_inline(full, stranger):
    share(full, stranger)
    edits = [f"/log/{route}/{full.results(route)[0]['id']}" for route in ("meals", "insulin", "glucose", "notes")]
    owner, follower = browser_of(full), browser_of(stranger)
    pages = [owner.get(f"/patients/me{path}{MARCH}") for path in VIEWS + WHAT_IF + FORMS + edits + IMPORTING + SETTINGS]
    pages += [follower.get(path) for path in ("/patients", "/account", "/alerts", "/password")]
    for page in [*pages, *(Client().get(path) for path in ("/login", "/signup", "/offline"))]:
        assert (page.status_code, Audit(page).faults) == (200, []), page.request["PATH_INFO"]
        assert b"<font" not in page.content
        assert "default-src 'none'; script-src 'self'; style-src 'self';" in page["Content-Security-Policy"]
    assert all("no-store" in page["Cache-Control"] for page in pages)


def test_a_page_shows_the_apis_figures_in_either_unit(full):
    figures = full.get("metrics?start=2024-02-29T23:00:00Z&end=2024-03-07T23:00:00Z").json()
    client, path = browser_of(full), f"/patients/me/overview{MARCH}"
    assert f"<dd>{figures['mean_mg_dl']:.0f}</dd>" in client.get(path).text
    page = client.post("/preferences", {"unit": "mmol/L", "theme": "dark", "next": path}, follow=True).text
    assert f"<dd>{figures['mean_mmol_l']:.1f}</dd>" in page
    assert f"<dd>{figures['cv_percent']:.1f}%</dd>" in page
    assert 'dark.css" media="screen"' in page


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="reading the PDF back needs poppler's pdftotext")
def test_the_pdf_has_the_figures_and_users_text_as_written(full):
    full.post("comments", {"text": "A line\n" * 500})
    pdf = browser_of(full).get(f"/patients/me/report.pdf{MARCH}").content
    text = subprocess.check_output(["pdftotext", "-", "-"], input=pdf).decode()
    figures = full.get("metrics?start=2024-02-29T23:00:00Z&end=2024-03-07T23:00:00Z").json()
    assert text.count(MARKUP) >= 3
    assert f"{figures['cv_percent']:.1f}%" in text
    assert "shorter than the 14 days" in text


@pytest.mark.parametrize(
    ("role", "allowed"),
    [
        ("follower", VIEWS),
        ("dietitian", VIEWS + WHAT_IF),
        ("caregiver", VIEWS + WHAT_IF + FORMS + IMPORTING),
        (None, []),
    ],
)
def test_each_role_opens_only_its_pages(api, stranger, role, allowed):
    if role:
        share(api, stranger, role)
    client, base = browser_of(stranger), f"/patients/{api.patient_id}"
    for path in VIEWS + WHAT_IF + FORMS + IMPORTING + SETTINGS:
        assert client.get(base + path).status_code == (200 if path in allowed else 403 if role else 404), path
        assert Client().get(base + path).url.startswith("/login?next=")
    assert client.get(f"{base}/report.pdf").status_code == (200 if role else 404)
    assert len(api.results("looks")) == bool(role)


def test_a_day_is_the_patients_own(api):
    api.patch("/v1/patients/me", {"timezone": "America/Toronto"})
    api.post("notes", {"time": "2024-03-24T02:00:00Z", "text": "Late snack"})
    days = [browser_of(api).get(f"/patients/me/day?date=2024-03-{day}").text for day in (23, 24)]
    assert ["Late snack" in day and "22:00" in day for day in days] == [True, False]


def test_a_viewer_in_another_zone_gets_the_patients_day(api):
    viewer = register("berlin@example.com")
    viewer.patch("/v1/patients/me", {"timezone": "Europe/Berlin"})
    api.patch("/v1/patients/me", {"timezone": "UTC"})
    api.post("notes", [{"time": f"2024-03-{day}T23:30:00Z", "text": f"Note of the {day}th"} for day in (24, 25)])
    share(api, viewer, "dietitian")
    page = browser_of(viewer).get(f"/patients/{api.patient_id}/day?date=2024-03-25").text
    assert ("Note of the 24th" in page, "Note of the 25th" in page, "23:30" in page) == (False, True, True)


def test_an_old_reading_is_marked_and_has_no_forecast(api):
    api.post("glucose", readings([120] * 6, last_ago_min=45))
    page = browser_of(api).get("/patients/me/live").text
    assert ("reading stale" in page, "45 min ago" in page, "forecast-60" in page) == (True, True, False)


@pytest.mark.parametrize("query", ["days=0", "days=x", "first=2024-05-01&last=2024-01-01", "last=0001-01-01", "date=1"])
def test_a_bad_period_is_explained(api, query):
    page = browser_of(api).get(f"/patients/me/compare?{query}")
    assert (page.status_code, "That period cannot be shown" in page.text) == (400, True)


def test_nothing_changes_without_the_csrf_token(api):
    client, note = browser_of(api, enforce_csrf_checks=True), {"time": ago(1), "text": "Hello"}
    for path in ("/logout", "/login", "/signup", "/preferences", "/invitations/any", "/v1/patients/me/notes"):
        assert client.post(path, note, content_type="application/json").status_code == 403
    token = re.search(r'data-csrf="(\w+)"', client.get("/account").text)[1]
    assert (
        client.post("/v1/patients/me/notes", note, "application/json", headers={"X-CSRFToken": token}).status_code
        == 201
    )


def test_logging_in_lasts_and_goes_on_only_to_this_site(api):
    client, login = Client(), {"username": "Pat@Example.com", "password": PASSWORD}
    assert "The email or the password is wrong" in client.post("/login", login | {"password": "no"}).text
    answer = client.post("/login", login | {"stay": "on", "next": "https://elsewhere.example"})
    assert (answer.url, answer.cookies["sessionid"]["max-age"] > 365 * 86400) == ("/", True)
    assert client.post("/preferences", {"next": "//elsewhere.example"}).url == "/"
    assert Client().post("/login", login).cookies["sessionid"]["max-age"] == ""
    client.post("/logout")
    assert client.get("/").url.startswith("/login")


def test_signing_up_obeys_the_apis_rules(api, settings):
    form = {"name": "A", "email": "new@example.com", "password": PASSWORD, "timezone": "UTC", "display_unit": "mg/dL"}
    assert "already exists" in Client().post("/signup", form | {"email": "PAT@example.com"}).text
    assert "too common" in Client().post("/signup", form | {"password": "password"}).text
    settings.REGISTRATION_OPEN = False
    assert Client().post("/signup", form).status_code == 403
    assert User.objects.count() == 1


def test_a_forgotten_password_is_reset_by_email(api, settings, mailoutbox):
    client = Client()
    assert client.get("/password/reset").status_code == 404
    settings.EMAIL_ENABLED = True
    client.post("/password/reset", {"email": "pat@example.com"})
    link = re.search(r"http://\S+", mailoutbox[0].body)[0]
    form = dict.fromkeys(["new_password1", "new_password2"], "another long password")
    client.post(client.get(link).url, form | {"log_out_others": "keep"})
    assert User.objects.get().check_password("another long password")
    assert "has expired" in Client().get(link).text


def test_opening_an_invitation_does_not_spend_it(api, stranger):
    path = f"/invitations/{api.post('invitations', {'role': 'follower'}).json()['token']}"
    assert "Log in to accept" in Client().get(path).text
    assert Client().post(path).url.startswith("/login")
    assert browser_of(api).post(path).status_code == 409
    follower = browser_of(stranger)
    assert follower.post(path).url == follower.get("/").url == f"/patients/{api.patient_id}"
    assert browser_of(register("late@example.com")).post(path).status_code == 404


def test_a_wrong_address_is_a_page_for_a_browser(db):
    page = Client().get("/nowhere", headers={"Accept": "text/html"})
    assert (page.status_code, "There is no page" in page.text) == (404, True)
