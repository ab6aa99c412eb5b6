import io
import json
import shutil
import zipfile

import pytest
from django.apps import apps
from django.core.management import CommandError, call_command
from django.db import connection

from lifelog.accounts.models import Patient
from lifelog.diary.models import Note
from lifelog.imports.models import UploadPart
from lifelog.operations.backups import writing
from tests.databases import connect, postgres, sqlite, using
from tests.end_to_end.servers import own_postgres_and_redis
from tests.lifelog.clients import ago, register
from tests.lifelog.imports.uploads import done, sheet, zipped
from tests.lifelog.test_ownership import fill
from tests.releases.clinic import AWKWARD_TEXT


@pytest.fixture(autouse=True)
def _unassessed(monkeypatch, settings, tmp_path):
    monkeypatch.setattr("lifelog.diary.services.assessment_queue", lambda patient_id: None)
    settings.DATA_DIR = tmp_path


@pytest.fixture(scope="module")
def original(tmp_path_factory, django_db_blocker):
    path = tmp_path_factory.mktemp("original") / "lifelog.sqlite3"
    with django_db_blocker.unblock(), pytest.MonkeyPatch.context() as patch:
        patch.setattr("lifelog.diary.services.assessment_queue", lambda patient_id: None)
        with using(sqlite(path)):
            call_command("migrate", verbosity=0)
            api = register("pat@example.com")
            fill(api)
            api.post("notes", {"time": ago(1), "text": AWKWARD_TEXT})
            api.patch("alert-settings", {"quiet_start": "22:30", "quiet_end": "06:00"})
            UploadPart.objects.create(job_id=done(api, sheet(5))["id"], content=bytes(range(256)))
        yield path, api


@pytest.fixture
def backup(original, tmp_path):
    """Made of a copy, which is the database for the rest of the test."""
    with using(sqlite(shutil.copy(original[0], tmp_path))):
        run("backup", tmp_path / "backup.zip")
        yield tmp_path / "backup.zip"


def run(*arguments):
    call_command(*map(str, arguments), stdout=io.StringIO(), stderr=io.StringIO())


def everything():
    def plain(row):
        return [bytes(value) if isinstance(value, memoryview) else value for value in row]

    return {model: list(map(plain, model._base_manager.order_by("pk").values_list())) for model in apps.get_models()}


def backup_during_a_write(database, file, monkeypatch):
    """Another connection changes the notes once the backup has begun, and is not held up."""

    def write_first(archive, model, write_table=writing._write_table):
        if model._meta.db_table == Note._meta.db_table:
            other = connect(database)
            other.cursor().execute("UPDATE diary_note SET text = 'later'")
            other.close()
        return write_table(archive, model)

    with monkeypatch.context() as patch:
        patch.setattr(writing, "_write_table", write_first)
        run("backup", file)
    assert Note.objects.first().text == "later"


def test_every_value_and_both_keys_go_to_postgres_and_back(original, backup, tmp_path, settings, monkeypatch):
    before, api, here = everything(), original[1], connection.settings_dict
    assert backup.stat().st_mode & 0o777 == 0o600
    call_command("migrate", "delivery", "0001", verbosity=0)  # as if the backup were of an earlier release
    backup_during_a_write(here, tmp_path / "from-sqlite.zip", monkeypatch)
    with own_postgres_and_redis() as variables, using(postgres(variables)):
        run("restore", tmp_path / "from-sqlite.zip")
        assert everything() == before
        assert "delivery_time" in connection.introspection.get_constraints(connection.cursor(), "delivery_delivery")
        assert connection.introspection.get_relations(connection.cursor(), "diary_note")
        backup_during_a_write(postgres(variables), tmp_path / "from-postgres.zip", monkeypatch)
        assert api.post("notes", {"time": ago(0), "text": "the ids go on"}).status_code == 201
        with pytest.raises(CommandError, match="not empty"):
            run("restore", backup)
    Patient.objects.all().delete()
    connection.cursor().execute("CREATE TABLE from_a_failed_upgrade (id integer)")
    run("restore", tmp_path / "from-postgres.zip", "--replace")
    assert everything() == before
    assert "from_a_failed_upgrade" not in connection.introspection.table_names()
    keys = [(tmp_path / name).read_text() for name in ("secret-key", "vapid-key")]
    assert keys == [settings.SECRET_KEY, settings.VAPID_PRIVATE_KEY]


def changed(backup, name, change):
    with zipfile.ZipFile(backup) as archive:
        return zipped({each: (change if each == name else bytes)(archive.read(each)) for each in archive.namelist()})


def later(**changes):
    return lambda backup: changed(backup, "manifest.json", lambda text: json.dumps(json.loads(text) | changes))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda backup: backup.read_bytes()[:-200], "not a whole Lifelog backup"),
        (lambda backup: zipped({"lifelog.jsonl": "an export"}), "not a whole Lifelog backup"),
        (lambda backup: changed(backup, "tables/diary_note.jsonl", lambda text: b""), "not a whole Lifelog backup"),
        (later(version=2), "Upgrade first"),
        (later(migrations=[["diary", "9999_later"]]), "diary.9999_later. Upgrade first"),
    ],
)
def test_a_backup_that_cannot_be_loaded_changes_nothing(backup, tmp_path, spoil, cause):
    before = everything()
    backup.write_bytes(spoil(backup))
    with pytest.raises(CommandError, match=cause):
        run("restore", backup, "--replace")
    assert everything() == before
    assert not (tmp_path / "secret-key").exists()


def test_nothing_is_overwritten_unasked(backup, tmp_path, settings, monkeypatch):
    with pytest.raises(CommandError, match="already exists"):
        run("backup", backup)
    with pytest.raises(CommandError, match="Pass --replace"):
        run("restore", backup)
    monkeypatch.setenv("SECRET_KEY", "another")
    settings.SECRET_KEY = "another"
    with pytest.raises(CommandError, match="SECRET_KEY is set, and is not the backup's"):
        run("restore", backup, "--replace")


def test_a_backup_of_the_wrong_folder_is_no_success(original, tmp_path):
    with using(sqlite(tmp_path / "empty")), pytest.raises(CommandError, match="holds nothing"):
        run("backup", tmp_path / "backup.zip")
    assert [each.name for each in tmp_path.iterdir()] == ["empty"]
