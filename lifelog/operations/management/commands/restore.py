import shutil
import sys
import tempfile
from pathlib import Path
from typing import IO, Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import DatabaseError

from lifelog.operations.backups.layout import BackupError
from lifelog.operations.backups.restoring import backup_restore
from lifelog.operations.logs import describe


class Command(BaseCommand):
    help = "Put a backup into this database, whichever kind it came from. Stop the server first."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", help="a zip from `backup`, or - for standard input")
        parser.add_argument("--replace", action="store_true", help="delete every table that the database has now")
        parser.add_argument("--without-keys", action="store_true", help="keep this server's own keys")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            with _standard_input() if options["file"] == "-" else Path(options["file"]).open("rb") as file:
                rows = backup_restore(file, replace=options["replace"], with_keys=not options["without_keys"])
        except BackupError as error:
            raise CommandError(f"{error} Nothing was changed.") from error
        except OSError as error:
            raise CommandError(f"Cannot use {error.filename or options['file']}: {error.strerror}.") from error
        except DatabaseError as error:
            raise CommandError(f"The database refused ({describe(error.__cause__ or error)}).") from error
        self.stdout.write(f"Restored {rows:,} rows{'' if options['without_keys'] else ' and the keys'}.")


def _standard_input() -> IO[bytes]:
    """A zip is read from its end."""
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the caller closes it)
    shutil.copyfileobj(sys.stdin.buffer, file)
    return file
