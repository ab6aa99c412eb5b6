import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import UUID

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import connection
from django.utils import timezone
from rest_framework.exceptions import ValidationError
from tqdm import tqdm

from lifelog.accounts.models import Patient
from lifelog.api.problems import field_errors
from lifelog.imports.models import Import, ImportStatus
from lifelog.imports.options import Options
from lifelog.imports.running import INTERRUPTED, Run, import_claim, import_work
from lifelog.imports.serializers import ImportSerializer, OptionsSerializer
from lifelog.imports.services import import_create

OPTIONS = dict(OptionsSerializer().fields.items())


class Command(BaseCommand):
    help = "Import device exports into a patient's diary. Each file's format is detected."
    requires_system_checks = ()

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
        parser.add_argument("--patient", required=True, help="a patient's id, or the email of their login")
        for name, field in OPTIONS.items():
            parser.add_argument(f"--{name.replace('_', '-')}", default="", help=str(field.help_text))
        parser.add_argument("--json", action="store_true", help="print each result as the API gives it")

    def handle(self, *args: Any, **options: Any) -> None:
        patient = _patient(options["patient"])
        try:
            chosen = OptionsSerializer(data={name: options[name] for name in OPTIONS}).options_for(patient)
        except ValidationError as error:
            raise CommandError(str(next(field_errors(error.detail)))) from None
        if missing := [file for file in options["files"] if not file.is_file()]:
            raise CommandError(f"{missing[0]}: there is no such file")

        failures = []
        for file in options["files"]:
            job = _import(patient, file, chosen)
            if options["json"]:
                self.stdout.write(json.dumps(ImportSerializer(job).data))
            elif job.status == ImportStatus.DONE:
                self._report(file, job)
            if job.status != ImportStatus.DONE:
                failures.append(f"{file}: {job.error or INTERRUPTED}")
        if failures:
            raise CommandError("\n".join(failures))

    def _report(self, file: Path, job: Import) -> None:
        counts = f"{job.created:,} created, {job.duplicates:,} duplicates, {job.skipped:,} skipped"
        self.stdout.write(f"{file}: {job.format}, {counts} (zone {job.options['timezone']}, import {job.pk})")
        for each in job.skipped_reasons:
            self.stdout.write(f"  skipped {each['count']:,}: {each['reason']} ({'; '.join(each['examples'])})")
        for note in job.notes:
            self.stdout.write(f"  {note}")


def _patient(reference: str) -> Patient:
    patients = Patient.objects.filter(login__email=reference.lower())
    with suppress(ValueError):
        patients = Patient.objects.filter(pk=UUID(reference))
    if Patient._meta.db_table not in connection.introspection.table_names() or not (patient := patients.first()):
        raise CommandError(f"There is no patient {reference}. Start the server and register first.")
    return patient


def _import(patient: Patient, file: Path, options: Options) -> Import:
    job = import_create(
        patient=patient, file_name=file.name, size_bytes=file.stat().st_size, options=options, by_owner=True
    )
    # Without a terminal there is no bar.
    with tqdm(desc=job.file_name, total=1.0, bar_format="{l_bar}{bar}| {elapsed}", disable=None) as bar:
        while not (claimed := import_claim(import_id=job.pk, has_file=True)):
            bar.set_description("waiting for another import")
            Import.objects.filter(pk=job.pk).update(touched_at=timezone.now())
            for other in Import.objects.filter(patient=patient, lease__isnull=False):
                import_work(import_id=other.pk)  # if it was killed, there may be no server to clean up after it
            time.sleep(1)
        bar.set_description(job.file_name)
        run = Run(claimed, on_progress=lambda share: bar.update(share - bar.n))
        try:
            run.carry_out(file)
        except KeyboardInterrupt:
            run.fail(INTERRUPTED)
            raise CommandError(INTERRUPTED) from None
        job.refresh_from_db()
        bar.update(job.progress - bar.n)
    return job
