import asyncio
import json

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from asgiref.testing import ApplicationCommunicator
from django.test import Client

from lifelog.accounts.models import User
from lifelog.stream.consumer import StreamConsumer
from lifelog.stream.logins import cookie_login, is_still_valid


@pytest.fixture
def browser(api):
    client = Client()
    client.force_login(User.objects.get(pk=api.user_id))
    return client


def headers(browser, origin="http://localhost:8000", host="localhost:8000"):
    cookie = f"sessionid={browser.cookies['sessionid'].value}"
    return {b"cookie": cookie.encode(), b"origin": origin.encode(), b"host": host.encode()}


@pytest.mark.parametrize(
    ("origin", "host", "is_accepted"),
    [
        ("http://localhost:8000", "localhost:8000", True),
        ("https://lifelog.example.org", "127.0.0.1:8000", True),
        ("http://localhost:9000", "localhost:8000", False),
        ("https://other.example", "localhost:8000", False),
        ("https://other.example", "other.example", False),
        ("null", "localhost:8000", False),
        ("", "localhost:8000", False),
    ],
)
def test_only_our_own_pages_may_use_the_cookie(browser, settings, origin, host, is_accepted):
    settings.SITE_URL = "https://lifelog.example.org"
    assert bool(cookie_login(headers(browser, origin, host))) == is_accepted


def test_a_new_password_ends_the_login(browser):
    login, user = cookie_login(headers(browser)), User.objects.get()
    assert is_still_valid(login)
    user.set_password("another long password")
    user.save()
    assert not is_still_valid(login)


@pytest.mark.parametrize("ending", ["logout", "another user's token"])
def test_a_page_is_ready_at_once_and_closed_when_its_login_ends(browser, stranger, ending):
    async def visit():
        scope = {"type": "websocket", "headers": list(headers(browser).items())}
        socket = ApplicationCommunicator(StreamConsumer.as_asgi(), scope)
        await socket.send_input({"type": "websocket.connect"})
        await socket.receive_output(30)
        assert json.loads((await socket.receive_output(30))["text"]) == {"type": "ready"}
        if ending == "logout":
            await asyncio.sleep(0.1)
            await sync_to_async(browser.logout)()
        else:
            text = json.dumps({"type": "auth", "token": stranger.token})
            await socket.send_input({"type": "websocket.receive", "text": text})
        assert (await socket.receive_output(8))["code"] == 4401  # before the first periodic check
        await socket.send_input({"type": "websocket.disconnect", "code": 4401})
        await socket.wait(30)

    async_to_sync(visit)()
