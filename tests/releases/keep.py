"""Write what this version stores into tests/releases/VERSION, for every later one to open.

    .venv/bin/python -m tests.releases.keep

Run it once for a release, after its last migration. A released folder is never written again.
"""

import gzip
import json
import os
import sqlite3
import tempfile
import tomllib
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from unittest.mock import patch

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
django.setup()

from django.apps import apps
from django.conf import global_settings, settings
from django.core.management import call_command
from django.db import connection
from django.test.utils import setup_test_environment
from django.utils import timezone

from lifelog.celery import app
from lifelog.data_dir import CHECKOUT
from lifelog.operations.backups.writing import backup_write
from tests.lifelog.test_ownership import download
from tests.releases.clinic import ROUTES, live_a_while

NEVER_WRITTEN = ("auth.Group", "auth.Group_permissions", "accounts.User_groups", "accounts.User_user_permissions")


def main():
    version = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["version"]
    setup_test_environment()
    settings.PASSWORD_HASHERS = global_settings.PASSWORD_HASHERS  # a real server's, not the tests' quick one
    settings.FORECAST_WITHIN_S, settings.EMAIL_ENABLED = 0, True
    app.loader.import_default_modules()
    call_command("migrate", verbosity=0)
    with tempfile.TemporaryDirectory() as scratch:
        api, ways_in = live_a_while(Path(scratch))
        now = timezone.now() + timedelta(seconds=1)
        with patch.object(timezone, "now", lambda: now):
            answers = {route: api.get(route) for route in ROUTES}
            export = download(api)
        assert [route for route, answer in answers.items() if answer.status_code != 200] == []
        models = apps.get_models(include_auto_created=True)
        empty = {model._meta.label for model in models if not model._base_manager.exists()} - set(NEVER_WRITTEN)
        assert not empty, f"clinic.py must put a row into {sorted(empty)}"
        with closing(sqlite3.connect(connection.settings_dict["NAME"])) as database:
            database.execute("VACUUM INTO ?", [f"{scratch}/copy"])
        content = Path(scratch, "copy").read_bytes()

    folder = Path(__file__).parent / version
    folder.mkdir(exist_ok=True)
    (folder / "lifelog.sqlite3.gz").write_bytes(gzip.compress(content))
    (folder / "export.zip").write_bytes(export)
    with (folder / "backup.zip").open("wb") as file:
        backup_write(file)
    # A link to the next page is signed with the time.
    shown = {
        route: {name: part for name, part in answer.json().items() if name != "next"}
        for route, answer in answers.items()
    }
    (folder / "answers.json").write_text(json.dumps({"now": now.isoformat(), **ways_in, "answers": shown}) + "\n")
    print(f"Wrote {folder}")


if __name__ == "__main__":
    main()
