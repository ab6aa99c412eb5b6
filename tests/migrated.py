"""An empty, migrated SQLite database. Migrating takes seconds, so it is done once for each set of migrations."""

import fcntl
import hashlib
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]


@cache
def migrated_sqlite():
    sources = [*sorted(CHECKOUT.glob("lifelog/*/migrations/*.py")), CHECKOUT / "constraints.txt"]
    digest = hashlib.sha256(b"".join(each.read_bytes() for each in sources)).hexdigest()[:16]
    kept = CHECKOUT / ".pytest_cache" / "migrated" / f"{digest}.sqlite3"
    kept.parent.mkdir(parents=True, exist_ok=True)
    with (kept.parent / "lock").open("w") as lock, tempfile.TemporaryDirectory(dir=kept.parent) as folder:
        fcntl.flock(lock, fcntl.LOCK_EX)  # the other test processes wait for the first
        if not kept.exists():
            command = [sys.executable, CHECKOUT / "manage.py", "migrate", "-v0"]
            subprocess.run(command, env=os.environ | {"LIFELOG_DATA_DIR": folder, "DATABASE_URL": ""}, check=True)
            Path(folder, "lifelog.sqlite3").rename(kept)
    return kept
