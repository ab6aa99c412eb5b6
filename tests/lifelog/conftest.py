import pytest

from lifelog.celery import app
from tests.lifelog.clients import register
from tests.lifelog.nights import Night


@pytest.fixture(autouse=True, scope="session")
def _tasks_registered():
    app.loader.import_default_modules()


@pytest.fixture(autouse=True)
def _forecasts_in_this_thread(settings):
    settings.FORECAST_WITHIN_S = 0  # the first loads torch, which a busy machine does not do in 5 seconds


@pytest.fixture
def api(transactional_db):
    """A client with a token. Commits are real, so the jobs that wait for them run."""
    return register("pat@example.com")


@pytest.fixture
def stranger(transactional_db):
    return register("stranger@example.com")


@pytest.fixture
def night(api, monkeypatch, settings):
    settings.EMAIL_ENABLED = True
    return Night(api, monkeypatch)
