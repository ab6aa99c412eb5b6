"""Each detector, from an upload to the socket to the diary, through real workers."""

from contextlib import ExitStack

from tests import motion
from tests.end_to_end.servers import next_message
from tests.lifelog.clients import ago


def test_each_detector_from_upload_to_confirmed_entry(server):
    uploads = {
        "activity": ("wearables", motion.workout("heart_rate"), "exercise"),
        "glucose_rise": ("glucose", motion.meal_rise(), "meals"),
        "eating": ("wrist-motion", motion.batch(motion.eating(5), ago(6)), "meals"),
    }
    phones = {detector: server.register() for detector in uploads}
    with ExitStack() as stack:
        streams = {detector: stack.enter_context(phone.listening()) for detector, phone in phones.items()}
        for detector, (route, body, _) in uploads.items():
            assert phones[detector].post(route, body).ok
        for detector, (_, _, diary) in uploads.items():
            phone, found = phones[detector], next_message(streams[detector], "suggestion", within_s=90)["data"]
            assert (found["detector"], phone.get("suggestions")["results"]) == (detector, [found])
            assert phone.get(diary)["results"] == []

            assert phone.post(f"suggestions/{found['id']}/confirm", {}).ok
            assert next_message(streams[detector], "suggestion")["data"]["state"] == "confirmed"
            assert [(row["id"], row["time"]) for row in phone.get(diary)["results"]] == [(found["id"], found["start"])]
