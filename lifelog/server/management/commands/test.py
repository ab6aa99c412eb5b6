import os
import sys

from django.core.management.base import BaseCommand

from lifelog.data_dir import CHECKOUT

# More processes than two cores, since the end-to-end tests spend much of their time waiting. They start first.
IN_PARALLEL = ["--numprocesses=4", "--dist=loadgroup", "--no-loadscope-reorder"]
CHOICES = {(): [*IN_PARALLEL, "-m", "not faults"], ("faults",): [*IN_PARALLEL, "-m", "faults"], ("all",): IN_PARALLEL}


class Command(BaseCommand):
    help = "Run the tests. `faults` runs the drills on real processes, and `all` both. Other arguments go to pytest."

    def run_from_argv(self, argv: list[str]) -> None:
        if not (CHECKOUT / "tests").is_dir():
            sys.exit("The tests come with a checkout of the source, not with the installed package.")
        os.chdir(CHECKOUT)
        # A new process, because this one has already loaded the real server's settings.
        os.execv(sys.executable, [sys.executable, "-m", "pytest", *CHOICES.get(tuple(argv[2:]), argv[2:])])
