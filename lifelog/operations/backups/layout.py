"""What writing and reading a backup agree on."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db.migrations.loader import MigrationLoader

FORMAT, VERSION = "lifelog-backup", 1
MANIFEST, KEYS = "manifest.json", "keys.env"
# By variable: the setting, and the file in the data folder that stands in when the variable is not set.
KEY_PLACES = {"SECRET_KEY": ("SECRET_KEY", "secret-key"), "LIFELOG_VAPID_KEY": ("VAPID_PRIVATE_KEY", "vapid-key")}

Migration = tuple[str, str]


class BackupError(Exception):
    """Its text is for the operator."""


def rows_file(table: str) -> str:
    return f"tables/{table}.jsonl"


def keys_in_use() -> dict[str, str]:
    return {variable: getattr(settings, setting) for variable, (setting, _) in KEY_PLACES.items()}


def models_after(migrations: Iterable[Migration]) -> list[Any]:
    """As these migrations leave them, which need not be as today's code has them."""
    loader, nodes = MigrationLoader(None, replace_migrations=False), sorted(migrations)
    if unknown := [".".join(node) for node in nodes if node not in loader.graph.nodes]:
        raise BackupError(f"This is from a later Lifelog, which has the migration {unknown[0]}. Upgrade first.")
    return loader.project_state(nodes).apps.get_models(include_auto_created=True) if nodes else []


def as_json_value(value: Any) -> Any:
    """What JSON lacks, as Django writes it for SQLite. PostgreSQL reads the same."""
    if isinstance(value, datetime):
        return str(value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value)
    if isinstance(value, UUID):
        return value.hex
    if isinstance(value, date | time):
        return str(value)
    if isinstance(value, bytes | memoryview):
        return {"hex": value.hex()}
    raise TypeError(f"A backup cannot hold a {type(value).__name__}")
