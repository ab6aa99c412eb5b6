"""Writing a backup, while the server runs."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from django.db import connection, models, transaction
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from lifelog.operations.backups import layout

ROWS_AT_ONCE, BLOBS_AT_ONCE = 2000, 20

_encode = json.JSONEncoder(default=layout.as_json_value, separators=(",", ":")).encode


def backup_write(file: IO[bytes]) -> int:
    """The file may be a pipe. Returns the number of rows."""
    with _one_moment():
        migrations = sorted(MigrationRecorder(connection).applied_migrations())
        if not migrations:
            raise layout.BackupError("This database holds nothing. Check DATABASE_URL and LIFELOG_DATA_DIR.")
        made_at, stored = timezone.now(), layout.models_after(migrations)
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            tables = {model._meta.db_table: _write_table(archive, model) for model in stored}
            archive.writestr(layout.KEYS, "".join(f"{name}={key}\n" for name, key in layout.keys_in_use().items()))
            # Last, so that a backup which was cut short has none.
            about = {"format": layout.FORMAT, "version": layout.VERSION, "made_at": made_at.isoformat()}
            archive.writestr(layout.MANIFEST, json.dumps(about | {"migrations": migrations, "tables": tables}))
    return sum(table["rows"] for table in tables.values())


@contextmanager
def _one_moment() -> Iterator[None]:
    """Every table as it was at the first read, with no writer held up."""
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
        return
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED")  # `atomic` would take the write lock
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _write_table(archive: zipfile.ZipFile, model: Any) -> dict[str, Any]:
    table, fields, quote = model._meta.db_table, model._meta.local_concrete_fields, connection.ops.quote_name
    columns, count = [field.column for field in fields], 0
    at_once = BLOBS_AT_ONCE if any(isinstance(field, models.BinaryField) for field in fields) else ROWS_AT_ONCE
    with archive.open(layout.rows_file(table), "w", force_zip64=True) as file, connection.chunked_cursor() as cursor:
        cursor.execute(f"SELECT {', '.join(map(quote, columns))} FROM {quote(table)}")
        while rows := cursor.fetchmany(at_once):
            file.write("".join(f"{_encode(row)}\n" for row in rows).encode())
            count += len(rows)
    return {"columns": columns, "rows": count}
