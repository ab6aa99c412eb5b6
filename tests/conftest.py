import gc
import sqlite3
from contextlib import closing

import pytest
from django.db import connection
from hypothesis import settings

from lifelog.cli import COLLECT_AFTER_OBJECTS
from predictors.forecaster import Forecaster
from tests.migrated import migrated_sqlite

gc.set_threshold(COLLECT_AFTER_OBJECTS)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


SECOND_BROWSER = ("test_logging", "test_foods", "test_what_if", "test_charts", "test_import_page", "test_therapy_page")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a server, a browser or a file's fixtures, go to one process."""
    for item in items:
        group = item.callspec.params.get("server") if hasattr(item, "callspec") else None
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.browser)
            group = "second-browser" if item.path.stem in SECOND_BROWSER else "browser"
        item.add_marker(pytest.mark.xdist_group(group or f"{item.path.parent.name}-{item.path.stem}"))


@pytest.fixture(scope="session")
def django_db_setup(django_test_environment, django_db_blocker):
    """In memory, as Django's own would be, but copied from one that is already migrated."""
    with (
        django_db_blocker.unblock(),
        closing(sqlite3.connect(f"file:{migrated_sqlite()}?immutable=1", uri=True)) as kept,
    ):
        connection.close()
        connection.settings_dict["NAME"] = "file:memorydb_default?mode=memory&cache=shared"
        connection.ensure_connection()
        kept.backup(connection.connection)


@pytest.fixture(scope="session")
def forecaster():
    return Forecaster.load()


@pytest.fixture(autouse=True, scope="session")
def _quick_flush():
    """After each test, Django would make all of the admin's permissions again. Lifelog reads none of them."""
    from django.contrib.contenttypes.models import ContentType

    with pytest.MonkeyPatch.context() as patch:
        after_flush = "django.core.management.commands.flush.emit_post_migrate_signal"
        patch.setattr(after_flush, lambda *_, **__: ContentType.objects.clear_cache())
        yield
