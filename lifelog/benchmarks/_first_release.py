"""The first release's code, out of this checkout's history, to be measured in the same run by today's method."""

import io
import shutil
import subprocess
import tarfile
from pathlib import Path

from lifelog.data_dir import CHECKOUT

COMMIT = "8bf92d8"
# For each benchmark: the one that the release runs, and the figures to compare.
COMPARED = {
    "load": ("load", ["patients_sustained"]),
    "idle-alert": (
        "idle-alert",
        [
            "alert_p95_ms",
            *(f"{of}_p95_ms_{on}" for of in ("alert", "forecast") for on in ("embedded", "postgres_redis")),
        ],
    ),
}
COMPARED["latency"] = COMPARED["idle-alert"]


def first_release_unpack(folder: Path) -> bool:
    """False without the history, as in an installed package or a shallow clone."""
    if not shutil.which("git"):
        return False
    archive = subprocess.run(["git", "-C", str(CHECKOUT), "archive", COMMIT], capture_output=True, check=False)
    if archive.returncode:
        return False
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    for name in ("load.py", "idle_alert.py"):
        shutil.copy(Path(__file__).with_name(name), folder / "lifelog" / "benchmarks")
    return True
