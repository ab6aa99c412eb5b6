import http.client
import io
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

from lifelog.api.body_limit import UPLOAD_BYTES
from tests.end_to_end.servers import eventually, next_message
from tests.lifelog.clients import PASSWORD, ago, readings
from tests.lifelog.imports.uploads import sheet

AWKWARD_TEXT = "tab\there\\N\r\nback\\slash 'é' \\."


def start(phone, content):
    answer = phone.post("imports", files={"file": ("export", content)})
    assert answer.status_code == 202
    return f"imports/{answer.json()['id']}"


def finished(phone, route, status="done"):
    eventually(lambda: phone.get(route)["status"] not in ("queued", "running", "undoing"), within_s=180)
    job = phone.get(route)
    assert job["status"] == status, job
    return job


def test_a_live_low_alerts_while_a_large_upload_is_being_stored(server):
    phone, rows = server.register(), 30_000
    content = sheet(rows, datetime(2020, 1, 1)).replace("\n", " " * 130 + "\n")
    assert len(content) > 4 * 2**20
    with phone.listening() as stream:
        route = start(phone, content)
        eventually(lambda: phone.get("glucose?limit=1")["results"], within_s=180)
        phone.post("glucose", readings([45]))
        assert next_message(stream, "alert")["data"]["kind"] == "urgent_low"
    assert finished(phone, route)["created"] == rows
    # By revision, the low went in between two parts of the import.
    newest = phone.get("glucose?limit=1")["results"][0]["id"]
    assert newest in {change["id"] for change in first_changes(phone, rows - 1)}
    assert phone.post("/v1/account/delete", {"password": PASSWORD}).status_code == 204


def first_changes(phone, count, cursor=""):
    while count > 0:
        page = phone.get(f"changes?limit={min(count, 5000)}&cursor={cursor}")
        yield from page["results"]
        count, cursor = count - len(page["results"]), page["cursor"]


def test_an_export_comes_back_whole_and_can_be_undone(server):
    old, new = server.register(), server.register()
    old.post("notes", {"time": ago(5), "text": AWKWARD_TEXT})
    old.post("meals", {"time": ago(5), "items": [{"carbs_g": None, "name": AWKWARD_TEXT}]})
    old.post("wearables", {"time": ago(5), "steps": 7})
    exported = old.send("GET", "export").content
    assert zipfile.ZipFile(io.BytesIO(exported)).testzip() is None
    route = start(new, exported)
    assert finished(new, route)["created"] == 3
    for kind in ("notes", "meals", "wearables"):
        assert new.get(kind) == old.get(kind)
    new.post(f"{route}/undo")
    finished(new, route, "undone")
    assert [change["deleted"] for change in new.get("changes")["results"]] == [True] * 3


def test_the_change_feed_misses_none_of_many_concurrent_writes(server):
    phone, seen, cursor = server.register(), set(), ""

    def write(number):
        route, row = [("notes", {"text": str(number)}), ("exercise", {"duration_min": number + 1})][number % 2]
        return phone.post(route, {"time": ago(600), **row}).json()["ids"][0]

    with ThreadPoolExecutor(4) as pool:
        writes = [pool.submit(write, number) for number in range(40)]
        while True:
            were_done = all(each.done() for each in writes)
            page = phone.get(f"changes?limit=3&cursor={cursor}")
            seen, cursor = seen | {change["id"] for change in page["results"]}, page["cursor"]
            if were_done and not page["next"]:
                break
    assert seen == {each.result() for each in writes}


def test_an_upload_over_the_limit_is_refused_before_it_is_sent(server):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)
    connection.request("POST", "/v1/patients/me/imports", headers={"Content-Length": str(2 * UPLOAD_BYTES)})
    answer = connection.getresponse()
    assert (answer.status, b"256 MiB" in answer.read()) == (413, True)
    connection.close()
