import subprocess
import sys

import pytest
from django.core.management import CommandError, call_command

LOAD_THE_SERVER = """
import sys
import lifelog.asgi, lifelog.urls
from django.core.management import load_command_class
from lifelog.celery import app

app.loader.import_default_modules()
for command in ("segment", "classify"):
    load_command_class("lifelog.mri_commands", command)
assert "lifelog.assessment.tasks" in sys.modules
print(sorted({"imaging", "nibabel", "pydicom", "h5py"} & set(sys.modules)))
"""


def test_the_server_and_its_workers_never_import_imaging(tmp_path, monkeypatch):
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "lifelog.settings")
    monkeypatch.setenv("LIFELOG_DATA_DIR", str(tmp_path))
    assert subprocess.check_output([sys.executable, "-c", LOAD_THE_SERVER], text=True).strip() == "[]"


@pytest.mark.parametrize(
    "command", ["segment a --out b", "classify a --out b", "train tissue --data a", "evaluate tumour --data a"]
)
def test_a_missing_extra_is_named(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "nibabel", None)
    with pytest.raises(CommandError, match=r"needs nibabel.*lifelog\[imaging\]"):
        call_command(*command.split())
