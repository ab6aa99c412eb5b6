import json
from importlib import import_module
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser

from lifelog.mri_commands.extra import MRI_MODELS, require_imaging
from ml_training.datasets import DataError
from ml_training.recipes import EVALUATORS


class Command(BaseCommand):
    help = "Score a model on people it never trained on, beside its baselines."
    requires_system_checks = ()

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("model", choices=EVALUATORS)
        parser.add_argument(
            "--data", type=Path, required=True, metavar="DIR", help="laid out as the model's page in docs/ says"
        )
        parser.add_argument("--plots", type=Path, metavar="DIR", help="write the model's plots here, if it has any")
        parser.add_argument("--json", action="store_true", help="end with one flat object of the figures")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["model"] in MRI_MODELS:
            require_imaging()
        try:
            evaluator = import_module(EVALUATORS[options["model"]])
            figures = evaluator.evaluate(options["data"], settings.MODEL_DIR, options["plots"])
        except (DataError, OSError) as error:
            raise CommandError(str(error)) from error
        if options["json"]:
            self.stdout.write(json.dumps(figures))
