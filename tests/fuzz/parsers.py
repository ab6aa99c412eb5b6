"""Coverage-guided fuzzing, by hand: `python -m tests.fuzz.parsers files|queries FOLDER SECONDS`.

It goes on after a failure, and leaves the first input for each in FOLDER/findings. Add those to test_hostile_files.py.
"""

import os
import sys
import traceback
from pathlib import Path
from random import Random

import atheris
import django


def main(kind, folder, seconds):
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    with atheris.instrument_imports(include=["lifelog.imports", "lifelog.nightscout", "lifelog.diary"]):
        django.setup()
        from django.core.management import call_command

        from tests.fuzz import targets
    call_command("migrate", verbosity=0)  # a meal may name a food

    target, seeds = {"files": (targets.read_file, targets.FILES), "queries": (targets.read_query, targets.QUERIES)}[
        kind
    ]
    corpus, findings = Path(folder, kind), Path(folder, "findings")
    for each in (corpus, findings):
        each.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)

    def mutate(content, most_bytes, seed):
        random = Random(seed)
        if random.random() < 0.4:
            return atheris.Mutate(content, most_bytes)
        return targets.damaged(random.choice([content, random.choice(seeds)]), random)[:most_bytes]

    def try_one(content):
        try:
            target(content)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a panic in a Rust library is no Exception
            place = traceback.extract_tb(error.__traceback__)[-1]
            found = findings / f"{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
            if not found.exists():
                found.write_bytes(content)
                Path(f"{found}.txt").write_text(traceback.format_exc(), errors="replace")

    limits = [f"-max_total_time={seconds}", "-max_len=8192", "-timeout=30", f"-artifact_prefix={findings}/"]
    atheris.Setup([sys.argv[0], str(corpus), "-print_final_stats=1", *limits], try_one, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
