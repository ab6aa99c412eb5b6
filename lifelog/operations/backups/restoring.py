"""Putting a backup back, into either database.

The tables are built as they were when it was made, filled, and then migrated. So a later release restores it as it
would upgrade the database itself.
"""

import io
import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from django.conf import settings
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

from lifelog.diary.bulk import for_copy
from lifelog.operations.backups import layout
from lifelog.operations.backups.layout import BackupError

BYTES_AT_ONCE = 2**21
FILLED_BY_STARTING = ("django_migrations", "django_content_type", "auth_permission", "server_heartbeat")
DAMAGED = "This is not a whole Lifelog backup: it is damaged, cut short or some other file."


def backup_restore(file: IO[bytes], *, replace: bool, with_keys: bool) -> int:
    """A backup that cannot be loaded changes nothing. Returns the number of rows."""
    try:
        with zipfile.ZipFile(file) as archive:
            manifest, keys = _read_manifest(archive), _read_keys(archive) if with_keys else {}
            migrations = [(app, name) for app, name in manifest["migrations"]]
            stored = layout.models_after(migrations)
            with connection.constraint_checks_disabled(), transaction.atomic():  # SQLite's must be off beforehand
                _drop_tables(replace=replace)
                _build_tables(migrations)
                with _references_checked_last():
                    count = sum(_load_table(archive, name, **table) for name, table in manifest["tables"].items())
                _run(*connection.ops.sequence_reset_sql(no_style(), stored))
    except (zipfile.BadZipFile, zlib.error, EOFError, json.JSONDecodeError) as error:
        raise BackupError(DAMAGED) from error
    _store_keys(keys)
    call_command("migrate", verbosity=0, interactive=False)
    _run("ANALYZE" if connection.vendor == "postgresql" else "PRAGMA wal_checkpoint(TRUNCATE)")
    return count


def _read_manifest(archive: zipfile.ZipFile) -> dict[str, Any]:
    manifest = json.load(_open(archive, layout.MANIFEST))
    if not isinstance(manifest, dict) or manifest.get("format") != layout.FORMAT:
        raise BackupError(DAMAGED)
    if manifest["version"] > layout.VERSION:
        raise BackupError("This is from a later Lifelog. Upgrade first.")
    return manifest


def _open(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    if name not in archive.namelist():
        raise BackupError(DAMAGED)
    return io.BufferedReader(archive.open(name), BYTES_AT_ONCE)  # type: ignore[type-var]


def _read_keys(archive: zipfile.ZipFile) -> dict[str, str]:
    keys = dict(line.split("=", 1) for line in _open(archive, layout.KEYS).read().decode().splitlines())
    for variable, in_use in layout.keys_in_use().items():
        if os.environ.get(variable) and in_use != keys[variable]:
            raise BackupError(
                f"{variable} is set, and is not the backup's: browsers would be logged out, or get no more pushes. "
                f"Take it from {layout.KEYS} in the zip, or pass --without-keys."
            )
    return keys


def _store_keys(keys: dict[str, str]) -> None:
    for variable, key in keys.items():
        with tempfile.NamedTemporaryFile("w", dir=settings.DATA_DIR, delete=False) as draft:
            draft.write(key)
            draft.flush()
            os.fsync(draft.fileno())
        (settings.DATA_DIR / draft.name).replace(settings.DATA_DIR / layout.KEY_PLACES[variable][1])


def _drop_tables(*, replace: bool) -> None:
    """Also those that this code does not know, since a restore is how a failed upgrade is taken back."""
    tables, quote = connection.introspection.table_names(), connection.ops.quote_name
    with connection.cursor() as cursor:
        for table in () if replace else set(tables).difference(FILLED_BY_STARTING):
            cursor.execute(f"SELECT 1 FROM {quote(table)} LIMIT 1")
            if cursor.fetchone():
                raise BackupError("The database is not empty. Pass --replace to delete everything in it.")
    cascade = " CASCADE" if connection.vendor == "postgresql" else ""
    _run(*(f"DROP TABLE {quote(table)}{cascade}" for table in tables))


def _build_tables(migrations: list[layout.Migration]) -> None:
    executor = MigrationExecutor(connection)
    in_order = executor.migration_plan(executor.loader.graph.leaf_nodes(), clean_start=True)
    plan = [(each, backwards) for each, backwards in in_order if (each.app_label, each.name) in migrations]
    executor.migrate(migrations, plan=plan)


@contextmanager
def _references_checked_last() -> Iterator[None]:
    """PostgreSQL would otherwise hold a check for every row in memory until the commit."""
    if connection.vendor != "postgresql":
        yield
        connection.check_constraints()
        return
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT conrelid::regclass, quote_ident(conname), pg_get_constraintdef(oid) FROM pg_constraint "
            "WHERE contype = 'f' AND connamespace = current_schema()::regnamespace"
        )
        references = cursor.fetchall()
    _run(*(f"ALTER TABLE {table} DROP CONSTRAINT {name}" for table, name, _ in references))
    yield
    _run(*(f"ALTER TABLE {table} ADD CONSTRAINT {name} {definition}" for table, name, definition in references))


def _load_table(archive: zipfile.ZipFile, table: str, *, columns: list[str], rows: int) -> int:
    quote, is_postgres, count = connection.ops.quote_name, connection.vendor == "postgresql", 0
    target = f"{quote(table)} ({', '.join(map(quote, columns))})"
    _run(f"DELETE FROM {quote(table)}")  # what a migration put there is in the backup too
    with (
        _open(archive, layout.rows_file(table)) as file,
        connection.cursor() as cursor,
        connection.wrap_database_errors,
    ):
        while lines := file.readlines(BYTES_AT_ONCE):
            some = json.loads(b"[%b]" % b",".join(lines), object_hook=_blob_text if is_postgres else _blob)
            if is_postgres:
                text = "\n".join("\t".join(map(for_copy, row)) for row in some)
                cursor.copy_expert(f"COPY {target} FROM STDIN", io.StringIO(text + "\n"))
            else:
                cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", some)
            count += len(some)
    if count != rows:
        raise BackupError(DAMAGED)
    return count


def _blob(value: dict[str, str]) -> bytes:
    return bytes.fromhex(value["hex"])


def _blob_text(value: dict[str, str]) -> str:
    return f"\\x{value['hex']}"


def _run(*statements: str) -> None:
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)
