"""The first steps of `./run` and `docker/install.sh`. Nothing is installed yet, so only the standard library is used.

`check` says why Lifelog cannot be installed with this Python on this machine. `torch` installs PyTorch's CPU build,
after which pip has no reason to fetch PyPI's build for Linux, with its gigabytes of CUDA.
"""

import os
import platform
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

CPU_INDEX_URL = "https://download.pytorch.org/whl/cpu"
CONSTRAINTS = Path(__file__).parent.parent / "constraints.txt"
# What the pinned packages have wheels for. Look again when the pin of torch changes.
OLDEST_PYTHON, NEWEST_PYTHON = (3, 11), (3, 14)
OLDEST_MACOS, OLDEST_GLIBC = (14,), (2, 28)
LINUX_PROCESSORS = ("x86_64", "aarch64")

IN_A_CONTAINER = """run Lifelog in a Linux container, from this folder:
    docker build --file docker/Dockerfile --tag lifelog .
    docker run --publish 127.0.0.1:8000:8000 --volume lifelog:/data lifelog"""


class Machine(NamedTuple):
    system: str
    processor: str
    release: tuple[int, ...]  # of macOS, or of glibc; empty with another C library
    python: tuple[int, ...]


def this_machine() -> Machine:
    system, (library, library_release) = platform.system(), platform.libc_ver()
    release = platform.mac_ver()[0] if system == "Darwin" else library_release if library == "glibc" else ""
    # A Raspberry Pi may run a 32-bit system on a 64-bit kernel.
    processor = platform.machine() if sys.maxsize > 2**32 else f"32-bit {platform.machine()}"
    return Machine(system, processor, tuple(map(int, re.findall(r"\d+", release))), sys.version_info[:2])


def obstacle(machine: Machine) -> str | None:
    """Why Lifelog cannot be installed there, and what to do instead."""
    if machine.system == "Darwin":
        if machine.processor != "arm64":
            return (
                "PyTorch, which Lifelog needs, has no build for Intel Macs. If this Mac has Apple silicon, its Python "
                f"runs under Rosetta: install one for arm64. Otherwise, {IN_A_CONTAINER}"
            )
        if machine.release < OLDEST_MACOS:
            return (
                f"PyTorch, which Lifelog needs, has no build for macOS {_dotted(machine.release)}. "
                f"Upgrade to macOS {_dotted(OLDEST_MACOS)} or later, or {IN_A_CONTAINER}"
            )
    elif machine.system != "Linux":
        return f"Lifelog runs on Linux and macOS, not on {machine.system}. On Windows use WSL 2, or {IN_A_CONTAINER}"
    elif machine.processor not in LINUX_PROCESSORS:
        return (
            f"Lifelog needs packages that have no build for {machine.processor}. "
            "Use a 64-bit Linux on x86 or ARM, such as the 64-bit edition of Raspberry Pi OS."
        )
    elif machine.release < OLDEST_GLIBC:
        found = f"glibc {_dotted(machine.release)}" if machine.release else "another C library, as Alpine has"
        return (
            f"PyTorch, which Lifelog needs, takes glibc {_dotted(OLDEST_GLIBC)} or later, and this Linux has {found}. "
            f"Use a current Debian, Ubuntu or Fedora, or {IN_A_CONTAINER}"
        )
    if not OLDEST_PYTHON <= machine.python <= NEWEST_PYTHON:
        return (
            f"Lifelog needs Python {_dotted(OLDEST_PYTHON)} to {_dotted(NEWEST_PYTHON)}, and this is "
            f"{_dotted(machine.python)}. Put one of those on PATH, or {IN_A_CONTAINER}"
        )
    return None


def torch_install() -> str | None:
    """Into this Python's environment. Returns what went wrong. Any build of the pinned version that is there stays."""
    (version,) = re.findall(r"^torch==(\S+)", CONSTRAINTS.read_text(), re.MULTILINE)
    installed = {each.version.partition("+")[0] for each in metadata.distributions(name="torch")}
    if version in installed:
        return None
    machine = this_machine()
    if reason := obstacle(machine):
        return reason
    if machine.system == "Darwin":  # its only build is for the CPU, and comes with the other packages
        return None
    # Only a CPU build has this label, so no source can answer with the CUDA one.
    wanted, index_url = f"torch=={version}+cpu", os.environ.get("TORCH_INDEX_URL") or CPU_INDEX_URL
    print("Installing the CPU build of PyTorch (about 190 MB).", file=sys.stderr)
    if (own := _pip_install(wanted)).returncode == 0:
        return None
    index = "TORCH_INDEX_URL" if os.environ.get("TORCH_INDEX_URL") else CPU_INDEX_URL  # a mirror's may hold a password
    print(f"pip's own sources did not give it; trying {index}.", file=sys.stderr)
    if (other := _pip_install(wanted, "--index-url", index_url)).returncode == 0:
        return None
    return (
        f"From pip's own sources:\n{own.stderr}\nFrom {index}:\n{other.stderr}\n"
        f"Could not install {wanted}. If that index is out of reach, set TORCH_INDEX_URL to a mirror of it, "
        "or put the wheel in a folder and set PIP_FIND_LINKS to that."
    )


def _pip_install(*arguments: str) -> subprocess.CompletedProcess[str]:
    options = ["--quiet", "--no-input", "--disable-pip-version-check", "--no-deps", "--only-binary=:all:"]
    return subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, *arguments], capture_output=True, text=True
    )


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


if __name__ == "__main__":
    sys.exit({"check": lambda: obstacle(this_machine()), "torch": torch_install}[sys.argv[1]]())
