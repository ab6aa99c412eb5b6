import json
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser

from lifelog.mri_commands.extra import require_imaging


class Command(BaseCommand):
    help = "Label CSF, grey and white matter in a T1 head or brain. For research, not for diagnosis."
    requires_system_checks = ()

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("scan", type=Path, metavar="SCAN", help="NIfTI, Analyze, MGH or a folder of DICOM")
        parser.add_argument("--out", required=True, type=Path, metavar="DIR")
        parser.add_argument("--t2", type=Path, metavar="SCAN", help="on the same grid, for a model trained on both")
        parser.add_argument("--network", choices=["2d", "3d", "2plus1d"], default="2d")
        parser.add_argument("--assume-stripped", action="store_true", help="look for no skull, and strip none")
        parser.add_argument("--assume-t1", action="store_true", help="go on even if it seems not to be a T1 brain")
        parser.add_argument("--series", metavar="NUMBER", help="which series of a DICOM folder, by number or UID")
        parser.add_argument("--json", action="store_true", help="end with one flat object of the volumes")

    def handle(self, *args: Any, **options: Any) -> None:
        require_imaging()
        from imaging.errors import ImagingError
        from imaging.model_files import folder_for
        from imaging.tissue import segment

        chosen = {key: options[key] for key in ("t2", "network", "assume_stripped", "assume_t1", "series")}
        try:
            result = segment(options["scan"], options["out"], models=folder_for("tissue", settings.MODEL_DIR), **chosen)
        except ImagingError as error:
            raise CommandError(str(error)) from error
        if result.skull_stripped:
            self.stdout.write("Stripped the skull. Check the mask in the overlay.")
        self.stdout.write("CSF {csf} mL, grey matter {grey} mL, white matter {white} mL".format(**result.volumes_ml))
        self.stdout.write(
            "\n".join([f"Wrote the labels, mask, volumes and overlay to {options['out']}", *result.notices])
        )
        if options["json"]:
            self.stdout.write(json.dumps({f"{tissue}_ml": ml for tissue, ml in result.volumes_ml.items()}))
