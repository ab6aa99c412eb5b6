"""The one way into the diary: validation, de-duplication and the call for a new forecast live here."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any
from uuid import UUID, uuid4

from django.db import transaction
from django.utils import timezone
from rest_framework.exceptions import NotFound, ValidationError

from lifelog.accounts.models import Patient
from lifelog.api.problems import FieldError, Refused, field_errors
from lifelog.diary.bulk import insert_rows
from lifelog.diary.duplicates import SAME_READING, KnownRecords, Row, chunks
from lifelog.diary.models import IMPORT_SOURCE, Deletion, Diary, Digest, Reading, ReadingKind, Record, UnstoredReading
from lifelog.diary.record_types import GLUCOSE, INSULIN, RecordType
from lifelog.diary.unstored import copies_among, refusals_among, unstored_keep
from lifelog.diary.waiting_line import line_join
from lifelog.queries import compiled, update_row

ID_TAKEN = "This id belongs to a record with other content. Use PATCH to change it, or a new id."

logger = logging.getLogger(__name__)


@dataclass
class Stored:
    ids: list[UUID | None]  # in the order sent; None for a rejected row
    created: int = 0
    duplicates: int = 0
    rejected: list[FieldError] = field(default_factory=list)


def records_store(
    *, patient: Patient, record_type: RecordType, rows: Sequence[Any], source: str = "api", uploader: str = ""
) -> Stored:
    """Store the rows that are new. Measurements keep their good rows; the rest are all or none.

    `uploader` tells apart those who send readings by the same way in.
    """
    stored, uploader = Stored(ids=[None] * len(rows)), uploader or source
    checker, valid = record_type.serializer(context={"patient": patient}), {}
    for number, row in enumerate(rows):
        try:
            valid[number] = checker.run_validation(row)
        except ValidationError as error:
            stored.rejected += field_errors(error.detail, number)
    is_live = record_type is GLUCOSE and not source.startswith(IMPORT_SOURCE)
    turned_down = [row for number, row in enumerate(rows) if number not in valid] if is_live else []
    if stored.rejected and not (valid and record_type.is_measurement):
        unstored_note(patient=patient, uploader=uploader, rejected=turned_down)
        raise Refused(stored.rejected)

    with transaction.atomic():
        diary = diary_lock(patient_id=patient.pk)
        known = KnownRecords(patient, record_type, list(valid.values()))
        new, conflicts = _sort_out(known, record_type, valid, stored)
        stored.rejected = sorted(stored.rejected + conflicts, key=lambda error: error.row or 0)
        is_refused = bool(conflicts) and not (record_type.is_measurement and len(conflicts) < len(valid))
        if not is_refused:
            _keep(diary, record_type, known, new, stored, {"source": source, "uploader": uploader})
        if is_live and len(new) < len(rows):
            accepted = [row for number, row in valid.items() if stored.ids[number]]
            turned_down += [rows[error.row] for error in conflicts if error.row is not None]
            unstored_note(patient=patient, uploader=uploader, accepted=accepted, rejected=turned_down)
    if is_refused:
        has_faults = len(conflicts) < len(stored.rejected)
        raise Refused(stored.rejected, HTTPStatus.BAD_REQUEST if has_faults else HTTPStatus.CONFLICT)
    return stored


def unstored_note(
    *, patient: Patient, uploader: str, accepted: Sequence[Row] = (), rejected: Sequence[Any] = ()
) -> None:
    """Tell the alerts of an upload's live readings that are not in the diary under their own source."""
    now = timezone.now()
    unstored = copies_among(patient, accepted, uploader=uploader, now=now)
    unstored += refusals_among(patient, rejected, accepted, uploader=uploader, now=now)
    if unstored:
        with transaction.atomic():
            revision = diary_advance(diary=diary_lock(patient_id=patient.pk), only_adds=True)
            unstored_keep(unstored, revision=revision, now=now)


def _keep(
    diary: Diary, record_type: RecordType, known: KnownRecords, new: list[Row], stored: Stored, origin: dict[str, str]
) -> None:
    # What was sent here as well is no longer an import's alone, and must outlast its undoing.
    for ids in chunks([each for each in stored.ids if known.source_of(each).startswith(IMPORT_SOURCE)]):
        record_type.model.objects.filter(patient=diary.pk, public_id__in=ids).update(source=origin["source"])
    if new:
        known.forget_deletions(new)
        revision = diary_advance(diary=diary, only_adds=True)
        insert_rows(record_type.model, new, origin | {"patient_id": diary.pk, "revision": revision})


def _sort_out(
    known: KnownRecords, record_type: RecordType, valid: Mapping[int, Row], stored: Stored
) -> tuple[list[Row], list[FieldError]]:
    """Count each row as new or duplicate in `stored`. Returns the new rows, and those whose id is taken."""
    new, conflicts = [], []
    for number, row in valid.items():
        own_id = row.get("public_id")
        if known.conflicts(row):
            conflicts.append(FieldError(number, "id", ID_TAKEN))
            continue
        if own_id in known.deleted or known.has_id(own_id):
            earlier = own_id
        else:
            earlier = known.same_as(row) if record_type.is_measurement or not own_id else None
        if earlier:
            stored.duplicates += 1
        else:
            row["public_id"] = own_id or uuid4()
            known.add(row)
            new.append(row)
            stored.created += 1
        stored.ids[number] = earlier or row["public_id"]
    return new, conflicts


def record_get(*, patient: Patient, record_type: RecordType, public_id: UUID) -> Record:
    record = record_type.model.objects.filter(patient=patient, public_id=public_id).first()
    if record is None:
        raise NotFound("There is no such record.")
    return record


@transaction.atomic
def record_update(*, patient: Patient, record_type: RecordType, public_id: UUID, changes: Any) -> Record:
    if not isinstance(changes, dict):
        raise Refused([FieldError(None, None, "Send an object with the fields to change.")])
    diary = diary_lock(patient_id=patient.pk)
    record = record_get(patient=patient, record_type=record_type, public_id=public_id)
    kept = {name: getattr(record, name) for name in record_type.content_fields}
    if record_type is GLUCOSE and changes.keys() & {"mg_dl", "mmol_l"}:
        del kept["mg_dl"], kept["flag"]  # a corrected value replaces both
    if record_type is INSULIN and changes.get("product", kept["product"]) != kept["product"]:
        del kept["counts_as"]  # it was said of the old name
    context = {"patient": patient, "is_history": "time" not in changes}
    row = record_type.serializer(context=context).run_validation(kept | changes)
    if row.pop("public_id", None) not in (None, public_id):
        raise Refused([FieldError(None, "id", "A record's id cannot be changed.")])
    if record_type.is_measurement and _is_taken(patient, record_type, record, row):
        raise Refused([FieldError(None, "time", "There is already such a record at this time.")], HTTPStatus.CONFLICT)

    for name, value in row.items():
        setattr(record, name, value)
    record.revision = diary_advance(diary=diary)
    record.save()
    return record


def _is_taken(patient: Patient, record_type: RecordType, record: Record, row: Row) -> bool:
    """An edit may not make a copy, nor move a sensor's reading onto another of the same sensor."""
    known = KnownRecords(patient, record_type, [row], leave_out=record.pk)
    if isinstance(record, Reading) and row["kind"] == ReadingKind.CGM and row["time"] != record.time:
        own = Reading.objects.filter(kind=row["kind"], uploader=record.uploader, device=row["device"])
        if own.filter(pk__in=[each["pk"] for each in known.nearby]).exists():
            return True
    return known.same_as(row) is not None


@transaction.atomic
def record_delete(*, patient: Patient, record_type: RecordType, public_id: UUID) -> None:
    diary = diary_lock(patient_id=patient.pk)
    record = record_get(patient=patient, record_type=record_type, public_id=public_id)
    _copies_forget(record)
    record.delete()
    Deletion.objects.create(
        patient=patient, route=record_type.route, public_id=public_id, revision=diary_advance(diary=diary)
    )


def _copies_forget(record: Record) -> None:
    """What is deleted must not linger as another uploader's copy."""
    if isinstance(record, Reading):
        near = (record.time - SAME_READING, record.time + SAME_READING)
        others = Reading.objects.filter(patient=record.patient_id, time__range=near).exclude(pk=record.pk)
        if not others.exists():
            UnstoredReading.objects.filter(patient=record.patient_id, time__range=near, refusal="").delete()


def diary_lock(*, patient_id: UUID) -> Diary:
    """Hold the patient's diary until the transaction ends. On SQLite, any transaction holds the whole database."""
    if found := _locked_diary(patient_id):
        return found[0]
    Diary.objects.bulk_create([Diary(patient_id=patient_id)], ignore_conflicts=True)
    return _locked_diary(patient_id)[0]


@compiled
def _locked_diary(patient_id: UUID) -> Any:
    return Diary.objects.select_for_update(no_key=True).filter(pk=patient_id)


def diary_advance(*, diary: Diary, assess: bool = True, only_adds: bool = False) -> int:
    """Take the locked diary's next revision, and have it assessed once the transaction commits."""
    diary.revision += 1
    if not only_adds:
        diary.rewritten_revision = diary.revision
        Digest.objects.filter(diary=diary).delete()  # so that what is deleted does not linger in it
    if assess:
        diary.queued_at = timezone.now()
        diary.waiting_since = diary.waiting_since or diary.queued_at
        transaction.on_commit(lambda: assessment_queue(patient_id=diary.pk))
    update_row(diary, ["revision", "rewritten_revision", "queued_at", "waiting_since"])
    return diary.revision


def assessment_queue(*, patient_id: UUID) -> None:
    try:
        line_join(patient_id)
    except Exception as error:
        # The write is committed and the diary is marked as waiting, so the sweep will find it.
        logger.warning("Could not queue an assessment (%s); the sweep will retry", type(error).__name__)
