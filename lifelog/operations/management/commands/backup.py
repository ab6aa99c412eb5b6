import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import DatabaseError
from django.utils import timezone

from lifelog.operations.backups.last import backup_record
from lifelog.operations.backups.layout import BackupError
from lifelog.operations.backups.writing import backup_write
from lifelog.operations.logs import describe


class Command(BaseCommand):
    help = "Write the database and the keys to a zip. The server may go on running."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", help="a new file, or - for standard output")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            rows = backup_write(sys.stdout.buffer) if options["file"] == "-" else _write_file(Path(options["file"]))
            sys.stdout.flush()  # a pipe that has closed must fail before the backup is put on record
        except BackupError as error:
            raise CommandError(error) from error
        except OSError as error:
            raise CommandError(f"Cannot write {options['file']}: {error.strerror}.") from error
        except DatabaseError as error:
            raise CommandError(f"Cannot read the database ({describe(error.__cause__ or error)}).") from error
        self.stderr.write(f"Backed up {rows:,} rows and the keys.", style_func=str)
        try:
            backup_record(now=timezone.now())
        except DatabaseError:  # a database that is full or read-only is the one most in need of its backup
            self.stderr.write("The backup is whole, but `doctor` will not know of it: the database took no write.")


def _write_file(path: Path) -> int:
    """Only its owner can read it, and it takes its name only when it is whole."""
    if path.exists():
        raise BackupError(f"{path} already exists. Choose a new name.")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".lifelog-backup-") as folder:
        draft = Path(folder) / path.name
        draft.touch(mode=0o600)
        with draft.open("wb") as file:
            rows = backup_write(file)
            file.flush()
            os.fsync(file.fileno())
        draft.rename(path)
    return rows
