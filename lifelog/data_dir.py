"""The folder for the embedded database and for keys made on first start."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

CHECKOUT = Path(__file__).resolve().parent.parent


def prepare_data_dir(chosen: str) -> Path:
    in_checkout = (CHECKOUT / "manage.py").exists()
    default = CHECKOUT / ".lifelog-data" if in_checkout else Path("~/.local/share/lifelog")
    folder = Path(chosen or default).expanduser().resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"LIFELOG_DATA_DIR: cannot make the folder {folder}: {error.strerror}") from error
    return folder


def stored_secret(path: Path, generate: Callable[[], str]) -> str:
    """Read a secret, making it first if need be. Processes that start together get the same one."""
    try:
        if not path.exists():
            with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
                draft.write(generate())
                draft.flush()
                os.fsync(draft.fileno())
                with suppress(FileExistsError):
                    os.link(draft.name, path)
        return path.read_text().strip()
    except OSError as error:
        raise ImproperlyConfigured(f"LIFELOG_DATA_DIR: cannot use {path}: {error.strerror}") from error
