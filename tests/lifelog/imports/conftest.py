import pytest

from tests.lifelog.clients import register


@pytest.fixture
def api(db):
    """Without real commits, which take longer than most of these tests. Those that need them say so."""
    return register("pat@example.com")


@pytest.fixture
def stranger(db):
    return register("stranger@example.com")
