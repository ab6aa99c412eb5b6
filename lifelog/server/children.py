"""Other Lifelog commands run as child processes, which never outlive their parent."""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

WATCH_PARENT = "LIFELOG_STOP_WITH_PARENT"
STOP_WITHIN_S = 8
RESTART_AFTER_S = 1

logger = logging.getLogger(__name__)


def start_child(arguments: Sequence[str], environment: Mapping[str, str] = os.environ) -> subprocess.Popen[bytes]:
    # In a group of its own, a child gets one orderly signal from here rather than the terminal's as well.
    command = [sys.executable, "-P", "-m", "lifelog", *arguments]
    return subprocess.Popen(command, env={**environment, WATCH_PARENT: "1"}, stdin=subprocess.PIPE, process_group=0)


def stop_children(children: Sequence[subprocess.Popen[bytes]]) -> None:
    for child in children:
        child.terminate()
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.wait(STOP_WITHIN_S)
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.communicate()


def stop_with_parent() -> None:
    """In a child, stop when the parent's end of standard input closes, as it does even on a kill."""

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        os.kill(os.getpid(), signal.SIGTERM)

    if os.environ.pop(WATCH_PARENT, None):
        threading.Thread(target=watch, name="parent watch", daemon=True).start()


@contextmanager
def supervised(commands: Sequence[Sequence[str]]) -> Iterator[None]:
    """Keep each command running: without its worker, a server would take readings and raise no alert."""
    children = [start_child(arguments) for arguments in commands]
    stopping = threading.Event()

    def restart_the_dead() -> None:
        while not stopping.wait(RESTART_AFTER_S):
            for place, arguments in enumerate(commands):
                if children[place].poll() is not None:
                    logger.error("`%s` stopped; starting it again", " ".join(arguments))
                    stop_children([children[place]])
                    children[place] = start_child(arguments)

    supervisor = threading.Thread(target=restart_the_dead, name="supervisor", daemon=True)
    supervisor.start()
    try:
        yield
    finally:
        stopping.set()
        supervisor.join()
        stop_children(children)
