import json
import os
import shutil
import subprocess
import sys
import zipfile

from lifelog.data_dir import CHECKOUT

PACKAGES = [each.parent.name for each in CHECKOUT.glob("*/__init__.py") if each.parent.name != "tests"]
LOOK_AROUND = """
import json, lifelog
from django.conf import settings
from django.test import Client
answers = [Client().get(route, HTTP_HOST="localhost").status_code for route in ("/offline", "/static/web/pages.css")]
print(json.dumps([lifelog.__file__, str(settings.DATA_DIR), answers]))
"""


def test_the_wheel_holds_every_file_and_its_command_runs_outside_the_checkout(tmp_path):
    source, target, home = (tmp_path / name for name in ("source", "installed", "home"))
    for name in PACKAGES:
        shutil.copytree(CHECKOUT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    needed = {each.relative_to(source).as_posix() for each in source.rglob("*") if each.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(CHECKOUT / name, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-P", "-c", build], cwd=source, check=True, stdout=subprocess.DEVNULL)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == needed

    only_this = ["--no-deps", "--no-index", "--no-compile", "--disable-pip-version-check", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *only_this, wheel], check=True)
    home.mkdir()
    environment = os.environ | {"PYTHONPATH": str(target), "HOME": str(home), "LIFELOG_DATA_DIR": ""}
    command = [target / "bin/lifelog", "shell", "--no-imports", "-c", LOOK_AROUND]
    code, data, answers = json.loads(subprocess.check_output(command, cwd=home, env=environment))
    assert (code, data) == (str(target / "lifelog/__init__.py"), str(home / ".local/share/lifelog"))
    assert answers == [200, 200]
