"""Schemathesis against a real server, by hand: `python -m tests.fuzz.api sqlite|postgres EXAMPLES [SEED]`."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

import django

CHECKS = ["not_a_server_error", "status_code_conformance", "content_type_conformance", "response_schema_conformance"]


def main(database, examples, seed="1"):
    folder = Path(tempfile.mkdtemp(prefix="lifelog-fuzz-"))
    os.environ.update(DJANGO_SETTINGS_MODULE="tests.fuzz.settings", LIFELOG_DATA_DIR=str(folder / "data"))
    os.environ.update(DATABASE_URL="", REDIS_URL="", NO_PROXY="*", LIFELOG_LOG_PRIVATE="true")
    os.environ.update(EMAIL_URL="dummymail://", LIFELOG_FCM_CREDENTIALS="")
    from tests.end_to_end.servers import Server, eventually, own_postgres_and_redis

    with own_postgres_and_redis() if database == "postgres" else nullcontext({}) as variables:
        os.environ.update(variables)
        with Server(folder) as server:
            with server.log.open("w") as log:  # not through manage.py, which insists on its own settings
                server.processes.append(
                    subprocess.Popen(
                        [sys.executable, "-m", "django", "serve"], env=server.environment, stdout=log, stderr=log
                    )
                )
            eventually(lambda: server.health() == 200, within_s=180)
            push = {"channel": "web_push", "endpoint": "https://fcm.googleapis.com/a"}  # with no keys, so never stored
            assert "Not at a push service" in server.register().post("/v1/devices", push).text
            household, faults = _household_and_faults(100 * int(examples), int(seed))
            _write_ids(folder / "schemathesis.toml", household)
            token = household.tokens["owner"]
            command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/v1/schema"]
            command += ["-H", f"Authorization: Bearer {token}", "--checks", ",".join(CHECKS)]
            command += ["--seed", seed, "-n", examples]
            command += ["--phases", "coverage,fuzzing", "--no-shrink", "--continue-on-failure", "--max-redirects", "0"]
            command += ["--suppress-health-check", "all", "--request-timeout", "60"]
            # Those that end things come last, so that the rest meet real objects.
            parts = (
                ["--exclude-name-regex", "^DELETE |/logout$"],
                ["--include-method", "DELETE"],
                ["--include-name-regex", "/logout$"],
            )
            return max(len(faults), *(subprocess.run([*command, *part], cwd=folder).returncode for part in parts))


def _household_and_faults(count, seed):
    """In this process, on the server's database."""
    django.setup()
    from django.db import connection
    from django.test import override_settings

    from lifelog.celery import app
    from tests.fuzz.damaged_requests import faults_found
    from tests.lifelog.security.household import Household

    app.conf.task_always_eager = True
    app.loader.import_default_modules()
    with override_settings(ALLOWED_HOSTS=["testserver"], FORECAST_WITHIN_S=0):
        household = Household()
        faults = faults_found(household, count, seed)
    connection.close()
    print(*faults, f"{count} damaged requests found {len(faults)} faults.", sep="\n", flush=True)
    return household, faults


def _write_ids(config, household):
    from tests.lifelog.security.expected import real_ids

    with config.open("w") as file:
        for path, ids in real_ids(household).items():
            pairs = ", ".join(f'"path.{name}" = {json.dumps(value)}' for name, value in ids.items())
            file.write(f'[[operations]]\ninclude-path = "{path}"\nparameters = {{ {pairs} }}\n' if ids else "")


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
