import json
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from websockets.exceptions import ConnectionClosed

from tests.end_to_end.servers import eventually, next_message
from tests.histories import FALLING_TO_LOW
from tests.lifelog.clients import ago, readings


def test_a_reading_comes_back_as_a_forecast_and_an_alert_to_its_owner_alone(server):
    phone, stranger = server.register(), server.register()
    with phone.listening() as stream, stranger.listening() as other_stream:
        assert phone.post("glucose", readings(FALLING_TO_LOW, last_ago_min=5)).status_code == 201
        assert next_message(stream, "reading")["data"] in phone.get("glucose")["results"]
        assert next_message(stream, "forecast")["data"] == phone.get("forecast")
        alert = next_message(stream, "alert")
        assert alert == {"type": "alert", "patient": phone.patient_id, "data": phone.get("alerts")["results"][0]}
        assert alert["data"]["kind"] == "predicted_low"

        stranger.post("glucose", {"time": ago(0), "mg_dl": 111})
        assert next_message(other_stream)["patient"] == stranger.patient_id

    with phone.listening() as stream:
        assert next_message(stream) == alert
        phone.post("glucose", {"time": ago(0), "mg_dl": 50})
        resolved, urgent = (next_message(stream, "alert")["data"] for _ in range(2))
        assert (resolved["id"], resolved["state"], resolved["revision"]) == (alert["data"]["id"], "resolved", 2)
        assert (urgent["kind"], urgent["state"]) == ("urgent_low", "open")


def test_uploads_that_race_store_once_and_alert_once(server):
    phone, batch = server.register(), readings([100] * 50 + [45])
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: phone.post("glucose", batch).json(), range(6)))
    assert sorted(answer["created"] for answer in answers) == [0] * 5 + [51]
    assert [alert["kind"] for alert in eventually(lambda: phone.get("alerts")["results"])] == ["urgent_low"]


@pytest.mark.parametrize(
    "first", ['{"type": "auth", "token": "wrong"}', '{"type": "auth", "token": 1}', "[]", "{", b"\xff"]
)
def test_a_socket_without_a_good_token_is_closed(server, first):
    with server.socket() as stream:
        stream.send(first)
        with pytest.raises(ConnectionClosed, match="4401"):
            stream.recv(30)


def test_revoking_a_token_closes_its_socket(server):
    phone = server.register()
    with phone.listening() as stream:
        phone.post("/v1/auth/logout")
        with pytest.raises(ConnectionClosed, match="4401"):
            stream.recv(30)


def test_a_follower_hears_from_accepting_until_being_revoked(server):
    patient, follower = server.register(), server.register()
    patient.post("glucose", {"time": ago(1), "mg_dl": 60, "kind": "fingerstick"})
    eventually(lambda: patient.get("alerts")["results"])
    with follower.listening() as stream, patient.listening() as own_stream:
        follower.post(f"/v1/invitations/{patient.post('invitations', {'role': 'follower'}).json()['token']}/accept")
        shown, sounded = next_message(stream, "alert", within_s=9)["data"], next_message(own_stream, "alert")["data"]
        assert (shown["id"], shown["alarm_count"], sounded["alarm_count"]) == (sounded["id"], 0, 1)
        patient.post(f"alerts/{shown['id']}/acknowledge")
        assert next_message(own_stream, "alert")["data"]["snoozed_until"]
        answered = next_message(stream, "alert")["data"]
        assert (bool(answered["acknowledged_at"]), answered["snoozed_until"]) == (True, None)

        patient.send("DELETE", f"access/{follower.user['id']}")
        patient.post("glucose", {"time": ago(0), "mg_dl": 45})
        eventually(lambda: next_message(own_stream, "alert")["data"]["kind"] == "urgent_low")
        follower.post("glucose", {"time": ago(0), "mg_dl": 111})
        assert next_message(stream)["patient"] == follower.patient_id


def test_an_oversized_body_is_refused_before_it_is_sent(server):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as raw:
        raw.sendall(b"POST /v1/patients/me/glucose HTTP/1.1\r\nHost: localhost\r\nContent-Length: 900000000\r\n\r\n")
        assert raw.recv(100).startswith(b"HTTP/1.1 413")


def test_a_chunked_body_is_read_up_to_the_limit(server):
    phone, body = server.register(), json.dumps(readings([100])).encode()
    assert phone.post("glucose", data=iter([b" " * 2**20] * 5)).json()["status"] == 413
    assert phone.post("glucose", data=iter([body[:9], body[9:]])).status_code == 201


def test_the_web_process_loads_torch_only_when_it_is_also_the_worker(server):
    maps = Path(f"/proc/{server.main.pid}/maps")
    if not maps.exists():
        pytest.skip("needs Linux's /proc")
    assert ("libtorch" in maps.read_text()) == (not server.environment["REDIS_URL"])


def test_ctrl_c_stops_everything_and_a_restart_has_lost_nothing(server):
    phone, key = server.register(), server.folder / "data/secret-key"
    secret = key.read_text()
    phone.post("glucose", {"time": ago(0), "mg_dl": 45})
    assert server.interrupt(server.main) == (0, [])
    assert "Traceback" not in server.log.read_text()

    server.main = server.serve()
    with phone.listening() as stream:
        assert next_message(stream, "alert")["data"]["kind"] == "urgent_low"
    assert (key.read_text(), key.stat().st_mode & 0o077) == (secret, 0)


def test_a_what_if_is_run_by_a_worker_and_pushed(server):
    phone = server.register()
    with phone.listening() as stream:
        asked = phone.post("simulations", {"hours": 24, "meals": [{"items": [{"carbs_g": 50}]}]}).json()
        pushed = next_message(stream, "simulation")["data"]
    assert (pushed["status"], len(pushed["points"])) == ("done", 289)
    assert pushed == phone.get(f"simulations/{asked['id']}")
