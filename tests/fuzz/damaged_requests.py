"""Damaged requests for what the OpenAPI document leaves out: pages, Nightscout's routes and the inside of an export."""

import io
import json
import traceback
import zipfile
from random import Random
from urllib.parse import quote

from django.db import transaction
from django.test import Client

from lifelog.imports.running import SERVER_FAULT
from tests.fuzz.targets import QUERIES, TEXTS, damaged
from tests.lifelog.clients import ago
from tests.lifelog.imports.uploads import imported
from tests.lifelog.security.expected import PAGES

PAGE_QUERY = b"days=7&first=2024-01-01&last=2024-01-09&before=2023-12-01&date=2024-01-05&page=1&next=/account&sort=time"
FORM = b"username=a@example.com&email=a@example.com&password=long enough&name=A&timezone=UTC&display_unit=mg/dL&unit="
COLLECTIONS = ("entries", "treatments", "profile", "devicestatus", "activity")


def faults_found(household, count, seed):
    """Each request is rolled back."""
    random, faults, owner = Random(seed), {}, household.people["owner"]
    pages = [line.split()[-2:] for line in PAGES if "report.pdf" not in line]
    uploads = [text.replace("2024-01-20T07:12:00Z", ago(9)).encode() for text in TEXTS if text.startswith("[")]
    owner.patch("alert-settings", {"low_mg_dl": 75})
    owner.patch("nutrition/targets", {"carbs_g": 200})
    owner.post("glucose", {"time": ago(-2), "mg_dl": 120})
    client = Client(headers={"api-secret": household.secrets["owner"]})
    client.post("/api/v1/treatments", {"eventType": "Note", "notes": "a", "uuid": "b"}, "application/json")
    lines = zipfile.ZipFile(io.BytesIO(owner.get("export").getvalue())).read("lifelog.jsonl").splitlines(keepends=True)
    sections = list({json.loads(line)["type"]: line for line in lines[1:-1]}.values())

    def in_url(text):
        return quote(damaged(text, random), "/=&%[]$")

    def page():
        method, path = random.choice(pages)
        path, cookie = (
            path.format(**household.ids),
            random.choice([household.cookies["owner"]] * 19 + [r'"abcdefg\000"']),
        )
        url = f"{random.choice([path, path, '/' + in_url(path[1:].encode()).lstrip('/')])}?{in_url(PAGE_QUERY)}"
        form = in_url(FORM), "application/x-www-form-urlencoded"
        return client.generic(method, url, *form, headers={"Cookie": f"sessionid={cookie}"})

    def query():
        url = f"/api/v1/{random.choice(COLLECTIONS)}.json?{in_url(random.choice(QUERIES))}"
        return client.generic(random.choice(["GET", "DELETE"]), url)

    def upload():
        url = f"/api/v1/{random.choice(COLLECTIONS[:3])}.json"
        client.post(url, damaged(random.choice(uploads), random), "application/json")
        return client.get(f"{url}?find[created_at][$gte]=2020&find[date][$exists]=false")

    def restore():
        line = damaged(random.choice(sections), random)
        assert imported(household.people["stranger"], lines[0] + line + lines[-1])["error"] != SERVER_FAULT, line

    for number in range(count):
        try:
            with transaction.atomic():
                (page, query, upload, restore)[number % 4]()
                transaction.set_rollback(True)
        except Exception as error:
            faults.setdefault(str(error)[:60], traceback.format_exc())
    return list(faults.values())
