from importlib import import_module
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser

from lifelog.mri_commands.extra import MRI_MODELS, require_imaging
from ml_training.datasets import DataError
from ml_training.recipes import TRAINERS


class Command(BaseCommand):
    help = "Train one model, and write its weights and its card."
    requires_system_checks = ()

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("model", choices=TRAINERS)
        parser.add_argument(
            "--data", type=Path, required=True, metavar="DIR", help="laid out as the model's page in docs/ says"
        )
        parser.add_argument("--out", type=Path, metavar="DIR", help="default: where the server reads its models")
        parser.add_argument("--seed", type=int, default=0)
        parser.add_argument("--steps", type=int, help="default: as for the shipped weights")
        mri = parser.add_argument_group("tissue and tumour only (docs/research/imaging.md)")
        mri.add_argument("--preset", choices=["small", "thesis"], help="the networks' widths; default: small")
        mri.add_argument("--network", action="append", dest="networks", metavar="NAME", help="default: all of them")
        mri.add_argument("--resume", action="store_true", help="go on from where the same command was stopped")

    def handle(self, *args: Any, **options: Any) -> None:
        mri_options = {key: options[key] for key in ("preset", "networks", "resume") if options[key]}
        if options["model"] in MRI_MODELS:
            require_imaging()
        elif mri_options:
            raise CommandError("--preset, --network and --resume are for tissue and tumour only.")
        recipe = import_module(TRAINERS[options["model"]])
        out = options["out"] or settings.MODEL_DIR or recipe.SHIPS_IN
        if options["steps"] is not None and options["steps"] < 20:
            raise CommandError("--steps must be 20 or more.")
        if any(name not in recipe.NETWORKS for name in options["networks"] or ()):
            raise CommandError(f"--network must be one of {', '.join(recipe.NETWORKS)}.")
        try:
            out.mkdir(parents=True, exist_ok=True)  # before the training, so that a bad path costs nothing
            recipe.train(options["data"], out, seed=options["seed"], steps=options["steps"], **mri_options)
        except (DataError, OSError) as error:
            raise CommandError(str(error)) from error
        self.stdout.write(f"Wrote the weights and the card of {options['model']} to {out}")
