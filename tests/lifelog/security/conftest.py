import pytest

from lifelog.api import rates
from tests.lifelog.clients import register
from tests.lifelog.security.household import Household


@pytest.fixture
def api(db):
    """Without real commits, which take longer than most of these tests. Those that need them say so."""
    return register("pat@example.com")


@pytest.fixture(autouse=True)
def _rates_of_their_own():
    for_each = [rates.DEVICES, rates.STRANGERS, rates.FILES]
    for rate in for_each:
        rate.forget()
    yield
    for rate in for_each:
        rate.forget()


@pytest.fixture
def no_way_out(settings):
    """Email goes to Django's test outbox, and no push service is allowed."""
    settings.EMAIL_ENABLED, settings.PUSH_SERVICES = True, []


@pytest.fixture
def household(db, settings, no_way_out):
    settings.RATE_LIMITS, settings.METRICS_TOKEN = False, "a token for Prometheus"
    return Household()
