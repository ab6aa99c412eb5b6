import pytest

from tests.lifelog.nightscout.apps import App


@pytest.fixture
def app(api):
    return App(api)
