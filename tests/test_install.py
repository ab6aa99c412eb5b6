"""The first steps of an install, with the real pip. Every index is on loopback, and holds empty wheels."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import threading
import tomllib
import venv
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from lifelog import installer
from lifelog.data_dir import CHECKOUT
from lifelog.installer import Machine, obstacle

PINS = dict(re.findall(r"^(\S+)==(\S+)", (CHECKOUT / "constraints.txt").read_text().lower(), re.MULTILINE))
CUDA, CPU = PINS["torch"], f"{PINS['torch']}+cpu"  # as PyPI and PyTorch's index name them

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere PyPI's build is the CPU build")


@pytest.fixture
def indexes(tmp_path):
    class Index(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            server.asked.append(self.path)

    def publish(index, version):
        folder, about = tmp_path / index / "torch", f"torch-{version}.dist-info"
        folder.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(folder / f"torch-{version}-py3-none-any.whl", "w") as wheel:
            wheel.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: torch\nVersion: {version}\n")
            wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
            wheel.writestr(f"{about}/RECORD", "")

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Index, directory=tmp_path)) as server:
        server.url, server.asked, server.publish = f"http://127.0.0.1:{server.server_port}", [], publish
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def install_torch(indexes, tmp_path):
    """Into a new environment that borrows pip. None of this machine's settings for pip apply."""
    venv.create(tmp_path / "venv", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": tmp_path / "venv"}))
    (packages / "pip").symlink_to(Path(find_spec("pip").origin).parent)
    environment = {"PATH": os.environ["PATH"], "PIP_CONFIG_FILE": os.devnull, "PIP_NO_CACHE_DIR": "1"}
    environment |= {"PIP_INDEX_URL": f"{indexes.url}/own", "TORCH_INDEX_URL": f"{indexes.url}/pytorch"}

    def run():
        indexes.asked.clear()
        command = [tmp_path / "venv/bin/python", "-I", installer.__file__, "torch"]
        ended = subprocess.run(command, env=environment, capture_output=True, text=True)
        return ended, [each.name.removesuffix(".dist-info") for each in packages.glob("torch-*")]

    indexes.publish("own", CUDA)
    return run


@on_linux
def test_a_cpu_build_in_pips_own_sources_is_taken_once(indexes, install_torch):
    indexes.publish("own", CPU)
    ended, installed = install_torch()
    assert (ended.returncode, installed) == (0, [f"torch-{CPU}"])
    assert all(path.startswith("/own/") for path in indexes.asked)
    assert (install_torch()[0].returncode, indexes.asked) == (0, [])


@on_linux
def test_otherwise_it_comes_from_pytorchs_index_and_the_cuda_build_is_never_fetched(indexes, install_torch):
    ended, installed = install_torch()
    assert (ended.returncode, installed) == (1, [])
    assert "set TORCH_INDEX_URL to a mirror" in ended.stderr
    indexes.publish("pytorch", CPU)
    ended, installed = install_torch()
    assert (ended.returncode, installed) == (0, [f"torch-{CPU}"])
    assert [path.split("/")[1] for path in indexes.asked if path.endswith(".whl")] == ["pytorch"]


@pytest.mark.parametrize(
    ("machine", "last_asked"),
    [
        (Machine("Linux", "aarch64", (2, 36), (3, 11)), [(f"torch=={CPU}", "--index-url", installer.CPU_INDEX_URL)]),
        (Machine("Darwin", "arm64", (14, 0), (3, 14)), []),
    ],
)
def test_an_empty_variable_means_pytorchs_index_and_a_mac_needs_none(monkeypatch, machine, last_asked):
    asked = []
    refusal = subprocess.CompletedProcess([], 1, "", "")
    monkeypatch.setattr(installer, "_pip_install", lambda *arguments: asked.append(arguments) or refusal)
    monkeypatch.setattr(installer, "this_machine", lambda: machine)
    monkeypatch.setattr(installer.metadata, "distributions", lambda name: [])
    monkeypatch.setenv("TORCH_INDEX_URL", "")
    assert bool(installer.torch_install()) == bool(last_asked)
    assert asked[-1:] == last_asked


@pytest.mark.parametrize(
    ("machine", "words"),
    [
        (Machine("Darwin", "x86_64", (15, 1), (3, 11)), "Intel Macs.*Rosetta.*docker run"),
        (Machine("Darwin", "arm64", (13, 6), (3, 11)), "macOS 13.6. Upgrade to macOS 14.*docker run"),
        (Machine("Linux", "x86_64", (), (3, 12)), "Alpine.*docker run"),
        (Machine("Linux", "x86_64", (2, 26), (3, 11)), "has glibc 2.26.*docker run"),
        (Machine("Linux", "32-bit aarch64", (2, 36), (3, 11)), "32-bit aarch64. Use a 64-bit"),
        (Machine("Windows", "AMD64", (), (3, 11)), "WSL 2"),
        (Machine("Linux", "x86_64", (2, 41), (3, 15)), "3.11 to 3.14, and this is 3.15"),
    ],
)
def test_a_machine_without_wheels_is_told_the_way_forward(machine, words):
    assert re.search(words, obstacle(machine), re.DOTALL)


@pytest.mark.parametrize("command", [["run"], ["docker/install.sh", "made"]])
def test_an_intel_mac_is_told_before_anything_is_made(tmp_path, command):
    for name in (command[0], "lifelog/installer.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(CHECKOUT / name, tmp_path / name)
    tools = tmp_path / "tools"
    tools.mkdir()
    for name in ("bash", "dirname"):
        (tools / name).symlink_to(shutil.which(name))
    (tools / "python3").write_text(f"""#!{sys.executable}
import platform, runpy, sys
platform.system, platform.machine = lambda: "Darwin", lambda: "x86_64"
option, *sys.argv = sys.argv[1:]
exec(sys.argv[0]) if option == "-c" else runpy.run_path(sys.argv[0], run_name="__main__")
""")
    (tools / "python3").chmod(0o755)
    before = set(tmp_path.rglob("*"))
    ended = subprocess.run(["bash", *command], cwd=tmp_path, env={"PATH": str(tools)}, capture_output=True, text=True)
    assert (ended.returncode, "no build for Intel Macs" in ended.stderr) == (1, True)
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("name", ["celery", "django", "uvicorn"])
def test_a_package_whose_internals_are_used_stays_on_its_tested_minor_release(name):
    needed = map(Requirement, tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["dependencies"])
    (allowed,), pin = [each.specifier for each in needed if each.name == name], Version(PINS[name])
    neighbours = [Version(f"{pin.major}.{pin.minor + step}") for step in (-1, 1)]
    assert list(allowed.filter([pin, *neighbours])) == [pin]
