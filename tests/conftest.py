import pytest
from hypothesis import settings

from predictors.forecaster import Forecaster

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def forecaster():
    return Forecaster.load()
