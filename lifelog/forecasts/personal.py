"""Each patient's own adaptation of the forecast: when it is due, fitting it, and finding the one in force."""

import logging
from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db.models import Exists, OuterRef, QuerySet

from lifelog.accounts.models import Patient
from lifelog.database.vanished import unless_deleted
from lifelog.diary.models import Reading, ReadingKind
from lifelog.diary.timelines import timeline_of
from lifelog.diary.waiting_line import while_nobody_waits
from lifelog.forecasts.models import PersonalModel
from lifelog.forecasts.networks import forecaster
from lifelog.queries import compiled
from lifelog.shares import EVERYONE, Share
from predictors.adaptation import LEAD_MIN, Adaptation, choose, evidence_ends_min, period_of
from predictors.bases import BASES, SENSOR, Basis
from predictors.features import HISTORY_MIN
from predictors.timeline import to_datetime, to_minutes
from simulation.units import MINUTES_PER_DAY

MOST_AT_ONCE = 15  # so that an import never waits long behind these

logger = logging.getLogger(__name__)


def adaptation_of(patient: Patient, basis: Basis, *, period: int, network_id: str) -> Adaptation | None:
    content = adaptations_of({patient.pk: period}, basis, network_id=network_id)[patient.pk]
    return Adaptation.from_bytes(content) if content else None


def adaptations_of(periods: Mapping[UUID, int], basis: Basis, *, network_id: str) -> dict[UUID, bytes]:
    """As stored, each patient's latest for their period or an earlier one. One fitted to other weights is of no use."""
    rows = _stored(periods, basis.name, network_id)
    latest = {patient_id: content for patient_id, period, content in rows if period <= periods[patient_id]}
    return {patient_id: bytes(latest.get(patient_id) or b"") for patient_id in periods}


@compiled
def _stored(patient_ids: Collection[UUID], basis: str, network_id: str) -> Any:
    models = PersonalModel.objects.filter(patient_id__in=patient_ids, basis=basis, network_id=network_id)
    return models.order_by("period").values_list("patient_id", "period", "adaptation")


def personal_models_refresh(*, now: datetime, share: Share = EVERYONE) -> None:
    """Choose for the present period and, once its evidence is complete, for the next."""
    periods = sorted({period_of(to_minutes(now)), period_of(to_minutes(now) + LEAD_MIN)})
    due = [(patient, basis, period) for period in periods for basis in BASES for patient in _due(basis, period, share)]
    for patient, basis, period in while_nobody_waits(due[:MOST_AT_ONCE]):
        with unless_deleted():
            _choose_and_store(patient, basis, period, now)


def _due(basis: Basis, period: int, share: Share) -> QuerySet[Patient]:
    """Those with readings both in the trial days and well before them."""
    end = to_datetime(evidence_ends_min(period))
    trial_start = end - timedelta(minutes=basis.method.trial_min)
    kind = ReadingKind.CGM if basis is SENSOR else ReadingKind.FINGERSTICK
    readings = Reading.objects.filter(patient=OuterRef("pk"), kind=kind)
    earliest = end - timedelta(minutes=basis.method.looks_back_min)
    chosen = PersonalModel.objects.filter(patient=OuterRef("pk"), basis=basis.name, period=period)
    return Patient.objects.filter(
        share.of_rows(),
        ~Exists(chosen.filter(network_id=forecaster(basis).id)),
        Exists(readings.filter(time__range=(trial_start, end))),
        Exists(readings.filter(time__range=(earliest, trial_start - timedelta(days=1)))),
    )[:MOST_AT_ONCE]


def _choose_and_store(patient: Patient, basis: Basis, period: int, now: datetime) -> None:
    network, end_min = forecaster(basis), evidence_ends_min(period)
    adaptation = adaptation_of(patient, basis, period=period - 1, network_id=network.id)
    try:
        start_min = end_min - basis.method.looks_back_min - HISTORY_MIN - MINUTES_PER_DAY
        timeline = timeline_of(patient, start=to_datetime(start_min), end=to_datetime(end_min))
        if evidence := basis.evidence(timeline, network):
            adaptation = choose(basis.method, evidence, period, adaptation)
    except Exception:
        # The current one is stored again, or this patient would be first in line for ever.
        logger.exception("Could not adapt the forecast to patient %s", patient.pk)
    content = adaptation.to_bytes() if adaptation else None
    models = PersonalModel.objects.filter(patient=patient, basis=basis.name)
    chosen = {"network_id": network.id, "adaptation": content, "chosen_at": now}
    models.update_or_create(patient=patient, basis=basis.name, period=period, defaults=chosen)
    models.filter(period__lt=period - 1).delete()
