"""Restoring what a Lifelog export holds besides the diary."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from django.db import transaction
from rest_framework.exceptions import APIException

from lifelog.imports.findings import Findings
from lifelog.imports.models import Import
from lifelog.imports.spool import Spool
from lifelog.ownership.sections import SECTIONS


def restore_sections(
    job: Import, spool: Spool, findings: Findings, step: Callable[[], AbstractContextManager[None]]
) -> None:
    # An old export must never change the settings of a diary in use: someone relies on its alerts.
    is_fresh = job.from_revision == 1
    findings.file_name = ""
    for name, section in SECTIONS.items():
        for rows in spool.batches(name):
            with step():
                for row in rows:
                    if section.restore is None:
                        findings.skip(f"{name}: exported for reading only")
                    elif not job.by_owner:
                        findings.skip(f"{name}: only an owner's import restores this")
                    elif section.is_setting and not is_fresh:
                        findings.skip(f"{name}: settings are restored only into an empty diary")
                    else:
                        try:
                            with transaction.atomic():
                                section.restore(job.patient, row)
                        except APIException:
                            findings.skip(f"{name}: not valid", is_fault=True)
                        else:
                            findings.note(f"Restored: {name}. Undoing the import leaves this in place.")
