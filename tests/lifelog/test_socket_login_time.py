import json
import time

import pytest
from asgiref.sync import async_to_sync
from asgiref.testing import ApplicationCommunicator

from lifelog.stream import consumer


@pytest.fixture(autouse=True)
def little_time(monkeypatch):
    monkeypatch.setattr(consumer, "AUTH_WITHIN_S", 0.5)


@async_to_sync
async def first_answer(token=None):
    socket = ApplicationCommunicator(consumer.StreamConsumer.as_asgi(), {"type": "websocket", "headers": []})
    await socket.send_input({"type": "websocket.connect"})
    if token:
        await socket.send_input({"type": "websocket.receive", "text": json.dumps({"type": "auth", "token": token})})
    await socket.receive_output(30)
    answer = await socket.receive_output(30)
    await socket.send_input({"type": "websocket.disconnect", "code": 1000})
    await socket.wait(30)
    return answer


@pytest.mark.parametrize("lookup", ["cookie_login", "token_login"])
def test_a_busy_server_does_not_call_a_good_token_wrong(api, monkeypatch, lookup):
    look_up = getattr(consumer, lookup)
    monkeypatch.setattr(consumer, lookup, lambda given: time.sleep(1) or look_up(given))
    assert first_answer(api.token) == {"type": "websocket.send", "text": json.dumps({"type": "ready"})}


def test_a_client_that_sends_no_token_is_closed(api):
    assert first_answer()["code"] == 4401
