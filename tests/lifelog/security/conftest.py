import pytest

from lifelog.api import rates
from tests.lifelog.clients import register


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
