import json
import pkgutil
import subprocess
import sys
import tempfile
from argparse import SUPPRESS
from importlib import import_module
from pathlib import Path
from typing import Any

import psycopg2
import redis
from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError, CommandParser

from lifelog import benchmarks
from lifelog.benchmarks._first_release import COMPARED, first_release_unpack
from lifelog.benchmarks._services import scratch_environment

NAMES = [each.name.replace("_", "-") for each in pkgutil.iter_modules(benchmarks.__path__) if each.name[0] != "_"]
PARTS_OF_OTHERS = ("idle-alert",)
ON_ONE_THREAD = ("simulation",)  # as in a worker, or NumPy's spinning threads would count as its CPU time


class Command(BaseCommand):
    help = "Measure speed and memory beside their baselines, on a scratch database in PostgreSQL and Redis."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", nargs="?", choices=NAMES, help="default: all of them")
        parser.add_argument("--json", action="store_true", help="end with one flat object of the figures")
        parser.add_argument("--alone", action="store_true", help="do not measure the first release beside it")
        parser.add_argument("--child-writes-to", type=Path, help=SUPPRESS)

    def handle(self, *args: Any, **options: Any) -> None:
        if result := options["child_writes_to"]:
            call_command("migrate", verbosity=0, interactive=False)
            result.write_text(
                json.dumps(import_module(f"lifelog.benchmarks.{options['name'].replace('-', '_')}").run())
            )
            return
        figures: dict[str, float] = {}
        for name in [options["name"]] if options["name"] else [each for each in NAMES if each not in PARTS_OF_OTHERS]:
            measured = _in_own_process(name)
            measured |= _beside_first_release(name, measured) if name in COMPARED and not options["alone"] else {}
            self.stdout.write("\n".join([name, *(f"  {key:52}{value:g}" for key, value in measured.items())]))
            figures |= measured
        if options["json"]:
            self.stdout.write(json.dumps(figures))


def _beside_first_release(name: str, measured: dict[str, float]) -> dict[str, float]:
    its_name, keys = COMPARED[name]
    with tempfile.TemporaryDirectory() as folder:
        if not first_release_unpack(Path(folder)):
            print("The first release is not in this checkout's history, so it is not measured.", file=sys.stderr)
            return {}
        then = _in_own_process(its_name, code=folder)
    ratios = {f"{key}_to_first_release": round(measured[key] / then[key], 2) for key in keys if then[key]}
    return {f"first_release_{key}": then[key] for key in keys} | ratios


def _in_own_process(name: str, code: str | None = None) -> dict[str, float]:
    """So that it reads the scratch settings, and one benchmark's memory does not count against the next."""
    try:
        with scratch_environment() as environment:
            result = Path(environment["LIFELOG_DATA_DIR"]) / "figures.json"
            command = [sys.executable, "-P", "-m", "lifelog", "benchmark", name, "--child-writes-to", str(result)]
            environment |= {"PYTHONPATH": code} if code else {}  # and Celery puts the working folder first
            environment |= {"OMP_NUM_THREADS": "1"} if name in ON_ONE_THREAD else {}
            if subprocess.run(command, env=environment, cwd=code, check=False).returncode:
                raise CommandError(f"The {name} benchmark failed.")
            return json.loads(result.read_text())
    except (psycopg2.Error, redis.RedisError) as error:
        raise CommandError(f"Benchmarks need PostgreSQL and Redis; set DATABASE_URL and REDIS_URL. {error}") from error
