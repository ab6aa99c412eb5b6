from concurrent.futures import ThreadPoolExecutor

import nightscout
import requests

from tests.end_to_end.servers import eventually, next_message
from tests.lifelog.nightscout.apps import before, iso, profile, sgv, treatment


def test_an_upload_raises_an_alert_and_the_python_client_reads_it(server):
    phone = server.register()
    secret = phone.post("uploader-secrets", {"name": "xDrip+"}).json()["secret"]
    reader = phone.post("uploader-secrets", {"name": "Follower", "read_only": True}).json()["secret"]

    def upload(route, body):
        requests.post(f"{server.url}/api/v1/{route}?token={secret}", json=body, timeout=60).raise_for_status()

    entries = [sgv(48 + 3 * n, before(5 * n), note="a\0b") for n in range(36)]
    with phone.listening() as stream, ThreadPoolExecutor(3) as racing:
        list(racing.map(upload, ["entries"] * 3, [entries] * 3))
        assert next_message(stream, "alert")["data"]["kind"] == "urgent_low"
    assert len(eventually(lambda: phone.get("forecast").get("points"))) >= 36
    upload("profile", profile("Europe/Helsinki", ("00:00", 0.7), ("06:00", 1.0)))
    upload("treatments", treatment("Meal Bolus", before(9), carbs=30, insulin=3))
    upload("activity", [{"type": "steps-total", "steps": 100 * n, "created_at": iso(before(9 - n))} for n in (1, 2)])
    phone.send("PATCH", f"insulin/{phone.get('insulin')['results'][0]['id']}", {"units": 2})
    phone.post("meals", {"time": iso(before(4)), "items": [{"food": "sr-09040", "grams": 100}]})

    client = nightscout.Api(server.url, api_secret=reader)
    assert len(client.get_sgvs({"count": 0})) == 36
    recent = client.get_sgvs({"count": 0, "find[dateString][$gte]": entries[2]["dateString"]})
    assert [(each.sgv, iso(each.date)) for each in recent] == [
        (each["sgv"], each["dateString"]) for each in entries[:3]
    ]
    assert [(each.carbs, each.insulin) for each in client.get_treatments()] == [(20.2, None), (30, 2)]
    schedule = client.get_profiles().get_profile_definition_active_at(before(0)).get_default_profile().basal
    assert [each.value for each in schedule.entries] == [0.7, 1.0]
    assert not any(each in server.log.read_text() for each in (secret, reader))
