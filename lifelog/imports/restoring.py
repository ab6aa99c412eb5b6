"""Restoring what a Lifelog export holds besides the diary."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from django.db import transaction
from rest_framework.exceptions import APIException

from lifelog.imports.findings import Fields, Findings
from lifelog.imports.models import Import
from lifelog.imports.spool import Spool
from lifelog.ownership.sections import SECTIONS


def restore_sections(
    job: Import, spool: Spool, findings: Findings, step: Callable[[], AbstractContextManager[None]]
) -> None:
    restored: dict[str, None] = {}
    for name, section in SECTIONS.items():
        for rows in spool.batches(name):
            with step():
                if not job.by_owner:
                    findings.skip(f"{name}: only an owner's import restores this", count=len(rows))
                elif not section.may_restore(job.patient, job.from_revision == 1):
                    findings.skip(f"{name}: the present settings were kept", count=len(rows))
                elif _restore(job, name, rows, findings):
                    restored[name] = None
    if restored:
        findings.note(f"Also restored: {', '.join(restored)}. Undoing the import leaves these in place.")


def _restore(job: Import, name: str, rows: list[Fields], findings: Findings) -> int:
    """How many of the rows were sound. One that is not costs no others."""
    try:
        with transaction.atomic():
            SECTIONS[name].restore(job.patient, rows)
    except APIException:
        if len(rows) > 1:
            return sum(_restore(job, name, [row], findings) for row in rows)
        findings.skip(f"{name}: not valid", is_fault=True)
        return 0
    return len(rows)
