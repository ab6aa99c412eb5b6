"""Everyone a user looks after, worst first."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from lifelog.accounts.access import Action, patients_of
from lifelog.accounts.models import Patient, User
from lifelog.insights.selectors import name_of
from lifelog.insights.triage_summaries import triage_summaries_refresh
from lifelog.sharing.access_log import access_record
from predictors.insights.coverage import Moment
from predictors.insights.metrics import Metrics
from predictors.insights.triage import Concern, change_in_range, concerns, urgency
from predictors.timeline import to_minutes

REFRESHED_ON_READING = 3  # the schedule does the rest


@dataclass(frozen=True)
class TriageRow:
    patient_id: UUID
    name: str
    display_unit: str
    concerns: list[Concern]
    as_of_min: Moment | None = None  # None until the figures have first been worked out
    metrics: Metrics | None = None
    change_in_range_points: float | None = None
    last_reading_min: Moment | None = None


@dataclass(frozen=True)
class Triage:
    results: list[TriageRow]


def triage(user: User, now: datetime) -> Triage:
    patients = patients_of(user.pk, Action.VIEW).exclude(login=user)
    triage_summaries_refresh(patients=patients, now=now, most_again=REFRESHED_ON_READING)
    rows = [_row(patient, now) for patient in patients.select_related("standing", "login")]
    access_record(user_id=user.pk, patient_ids=[row.patient_id for row in rows])
    # Someone not yet assessed might be the worst, so must not sink among those who are well.
    return Triage(sorted(rows, key=lambda row: (bool(row.metrics), urgency(row.concerns), row.name.casefold())))


def _row(patient: Patient, now: datetime) -> TriageRow:
    who = patient.pk, name_of(patient), patient.display_unit
    standing = getattr(patient, "standing", None)
    if standing is None:
        return TriageRow(*who, concerns=[])
    recent, before = Metrics(**standing.recent), Metrics(**standing.before)
    quiet_days = (now - standing.last_log_at) / timedelta(days=1) if standing.last_log_at else None
    return TriageRow(
        *who,
        concerns=concerns(recent, before, days_since_log=quiet_days),
        as_of_min=to_minutes(standing.as_of),
        metrics=recent,
        change_in_range_points=change_in_range(recent, before),
        last_reading_min=to_minutes(standing.last_reading_at) if standing.last_reading_at else None,
    )
