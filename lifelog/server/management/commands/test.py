import os
import sys

from django.core.management.base import BaseCommand

from lifelog.data_dir import CHECKOUT

# One more process than two cores, since the end-to-end tests spend much of their time waiting. They start first.
IN_PARALLEL = ["--numprocesses=3", "--dist=loadgroup", "--no-loadscope-reorder"]
MARKS = {(): "not browser and not faults", ("browser",): "browser", ("faults",): "faults", ("all",): ""}


class Command(BaseCommand):
    help = "Run the tests. `browser`, `faults` and `all` run the slow ones. Other arguments go to pytest."

    def run_from_argv(self, argv: list[str]) -> None:
        if not (CHECKOUT / "tests").is_dir():
            sys.exit("The tests come with a checkout of the source, not with the installed package.")
        os.chdir(CHECKOUT)
        # A new process, because this one has already loaded the real server's settings.
        marks = MARKS.get(tuple(argv[2:]))
        os.execv(
            sys.executable,
            [sys.executable, "-m", "pytest", *(argv[2:] if marks is None else [*IN_PARALLEL, "-m", marks])],
        )
