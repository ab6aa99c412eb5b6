import pytest
from hypothesis import settings

from predictors.forecaster import Forecaster

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a server, or a file's fixtures, go to one process."""
    for item in items:
        mode = item.callspec.params.get("server") if hasattr(item, "callspec") else None
        item.add_marker(pytest.mark.xdist_group(mode or f"{item.path.parent.name}-{item.path.stem}"))


@pytest.fixture(scope="session")
def forecaster():
    return Forecaster.load()
