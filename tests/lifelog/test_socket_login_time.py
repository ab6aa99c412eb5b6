import asyncio
import json
import time

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from asgiref.testing import ApplicationCommunicator

from lifelog.stream import consumer


@pytest.fixture(autouse=True)
def little_time(monkeypatch):
    monkeypatch.setattr(consumer, "AUTH_WITHIN_S", 0.5)


@async_to_sync
async def first_answer(token=None, *, others_keep_the_database_for_s=0):
    scope = {"type": "websocket", "headers": [(b"cookie", b"theme=dark")]}
    socket = ApplicationCommunicator(consumer.StreamConsumer.as_asgi(), scope)
    await socket.send_input({"type": "websocket.connect"})
    await socket.receive_output(30)
    others = asyncio.ensure_future(sync_to_async(time.sleep)(others_keep_the_database_for_s))
    if token:
        await socket.send_input({"type": "websocket.receive", "text": json.dumps({"type": "auth", "token": token})})
    answer = await socket.receive_output(30)
    await others
    await socket.send_input({"type": "websocket.disconnect", "code": 1000})
    await socket.wait(30)
    return answer


@pytest.mark.parametrize("lookup", ["cookie_login", "token_login"])
def test_a_busy_server_does_not_call_a_good_token_wrong(api, monkeypatch, lookup):
    look_up = getattr(consumer, lookup)
    monkeypatch.setattr(consumer, lookup, lambda given: time.sleep(1) or look_up(given))
    assert first_answer(api.token) == {"type": "websocket.send", "text": json.dumps({"type": "ready"})}


def test_a_token_counts_as_sent_while_other_sockets_keep_the_database_busy(api):
    assert first_answer(api.token, others_keep_the_database_for_s=1)["type"] == "websocket.send"


def test_a_client_that_sends_no_token_is_closed(api):
    assert first_answer()["code"] == 4401
