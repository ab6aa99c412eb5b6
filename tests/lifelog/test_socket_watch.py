"""What the regular round finds when the channel layer has failed."""

import asyncio
import json
from urllib.parse import quote
from uuid import uuid4

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from asgiref.testing import ApplicationCommunicator
from channels.layers import InMemoryChannelLayer
from django.db import OperationalError
from knox.models import AuthToken

from lifelog import publishing
from lifelog.stream import newcomers, subscription, watch
from lifelog.stream.consumer import StreamConsumer
from lifelog.stream.logins import Login, token_login
from tests.lifelog.clients import ago


def gist(data):
    return data.get("state") or data["mg_dl"]


@pytest.fixture
def heard_after(api, monkeypatch):
    """Does each thing in turn while nothing is published, and gives what the socket says after each."""
    monkeypatch.setattr(watch, "ROUND_EVERY_S", 0.05)
    monkeypatch.setattr(watch, "QUICK_ROUND_EVERY_S", 0.05)
    monkeypatch.setattr(publishing, "_send", lambda *_: None)

    @async_to_sync
    async def listen(*actions):
        socket, heard = ApplicationCommunicator(StreamConsumer.as_asgi(), {"type": "websocket", "headers": []}), []
        await socket.send_input({"type": "websocket.connect"})
        await socket.send_input({"type": "websocket.receive", "text": json.dumps({"type": "auth", "token": api.token})})
        await socket.receive_output(30), await socket.receive_output(30)
        assert await socket.receive_nothing(0.3)
        for action in actions:
            await sync_to_async(action)()
            said = await socket.receive_output(30)
            heard.append(gist(json.loads(said["text"])["data"]) if "text" in said else said["code"])
        await socket.send_input({"type": "websocket.disconnect", "code": 1000})
        await socket.wait(30)
        return heard

    return listen


def test_it_catches_up_on_an_alert_its_end_and_a_revoked_token(api, heard_after):
    assert heard_after(
        lambda: api.post("glucose", {"time": ago(0), "mg_dl": 45}),
        lambda: api.delete(f"glucose/{api.results('glucose')[0]['id']}"),
        lambda: AuthToken.objects.all().delete(),
    ) == ["open", "resolved", 4401]


def test_an_alert_whose_message_was_lost_does_not_wait_for_the_whole_round(api, heard_after, monkeypatch):
    monkeypatch.setattr(watch, "ROUND_EVERY_S", 3600)
    assert heard_after(
        lambda: api.post("glucose", {"time": ago(0), "mg_dl": 45}),
        lambda: api.delete(f"glucose/{api.results('glucose')[0]['id']}"),
    ) == ["open", "resolved"]


def test_with_a_deaf_layer_each_reading_comes_once_from_the_database(api, heard_after, monkeypatch):
    async def lose(*_):
        pass

    monkeypatch.setattr(subscription, "ECHO_WITHIN_S", 0.05)
    monkeypatch.setattr(InMemoryChannelLayer, "send", lose)
    assert heard_after(
        lambda: api.post("glucose", {"time": ago(5), "mg_dl": 110}),
        lambda: api.post("glucose", {"time": ago(0), "mg_dl": 120}),
        lambda: api.patch(f"glucose/{api.results('glucose?start=' + quote(ago(1)))[0]['id']}", {"mg_dl": 125}),
    ) == [110, 120, 125]


def test_sockets_that_cannot_be_checked_are_closed(heard_after, monkeypatch):
    def fail(*_):
        raise OperationalError

    assert heard_after(lambda: monkeypatch.setattr(watch, "standing_of", fail)) == [1013]


@async_to_sync
async def is_deaf_after_joins(count, monkeypatch):
    one_connection, group_add = asyncio.Lock(), InMemoryChannelLayer.group_add

    async def slowly(*arguments):
        async with one_connection:
            await asyncio.sleep(0.02)
            await group_add(*arguments)

    monkeypatch.setattr(InMemoryChannelLayer, "group_add", slowly)
    user_ids = set()
    listening = subscription.Subscription(user_ids, lambda *_: None)
    await listening.follow(uuid4())
    user_ids.update(uuid4() for _ in range(count))
    await asyncio.gather(*map(listening.follow, user_ids))
    return listening.is_deaf


def test_a_rush_of_sockets_does_not_pass_for_a_lost_channel_layer(monkeypatch):
    monkeypatch.setattr(subscription, "ECHO_WITHIN_S", 1)
    assert not is_deaf_after_joins(70, monkeypatch)


def test_sockets_that_come_together_share_their_queries_and_each_gets_its_own_alerts(api, stranger, monkeypatch):
    api.post("glucose", {"time": ago(0), "mg_dl": 45})
    logins = [token_login(json.dumps({"type": "auth", "token": each.token})) for each in (api, stranger)]
    logins.append(Login(logins[0].user_id, token_key="revoked"))
    asked, standing_of = [], newcomers.standing_of
    monkeypatch.setattr(newcomers, "standing_of", lambda some: asked.append(some) or standing_of(some))

    @async_to_sync
    async def come():
        return await asyncio.gather(*map(newcomers.Newcomers().open_alerts_of, logins))

    assert (come(), asked) == ([{api.results("alerts")[0]["id"]: 1}, {}, None], [logins])
