from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser

from lifelog.mri_commands.extra import require_imaging


class Command(BaseCommand):
    help = (
        "Give the probabilities of glioma, meningioma and pituitary tumour, and a mask, for contrast-enhanced T1 "
        "slices, or say that an image is unfamiliar. It knows no healthy class. For research, not for diagnosis."
    )
    requires_system_checks = ()

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("images", nargs="+", type=Path, metavar="IMAGE", help="PNG, JPEG, DICOM or Cheng's .mat")
        parser.add_argument("--out", required=True, type=Path, metavar="DIR")

    def handle(self, *args: Any, **options: Any) -> None:
        require_imaging()
        from imaging.errors import ImagingError
        from imaging.model_files import folder_for
        from imaging.tumour import classify_all

        paths, out = options["images"], options["out"]
        try:
            results = classify_all(paths, out, folder_for("tumour", settings.MODEL_DIR))
            found = [(each.finding, each.notices) for each in results]
        except ImagingError as error:
            raise CommandError(str(error)) from error
        for path, (finding, _) in zip(paths, found, strict=True):
            self.stdout.write(f"{path}: {finding}")
        self.stdout.write("\n".join([f"Wrote the probabilities, masks and overlays to {out}", *found[0][1]]))
