"""Keeping up to date each patient's `Standing`: the summary of their last weeks that a triage list shows."""

from datetime import datetime, timedelta
from itertools import chain
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import Case, F, OuterRef, Q, QuerySet, Subquery, When
from django.db.models.functions import Coalesce

from lifelog.accounts.access import Action, permitted
from lifelog.accounts.models import Patient
from lifelog.database.vanished import unless_deleted
from lifelog.diary.models import InsulinDose, Meal, Reading, ReadingKind
from lifelog.diary.selectors import Minutes
from lifelog.diary.waiting_line import while_nobody_waits
from lifelog.insights.models import Standing
from lifelog.insights.periods import Span
from lifelog.insights.reports.overview import metrics_of
from lifelog.shares import EVERYONE, Share
from predictors.insights.triage import PERIOD_DAYS
from predictors.timeline import Series

PERIOD = timedelta(days=PERIOD_DAYS)
KEPT_FOR = timedelta(hours=1)  # the fortnight moves on even when nothing is written
SCHEDULED_AFTER = timedelta(minutes=15)  # a sensor writes all day, and one more reading changes little
BATCH, MOST_BATCHES = 10, 50


def triage_summaries_refresh(
    *, patients: QuerySet[Patient], now: datetime, most_again: int = BATCH, older_than: timedelta = timedelta()
) -> int:
    """Work out a batch of the most overdue, in three queries, and return how many.

    `most_again` limits those who already have a standing.
    """

    def newest(model: Any) -> Subquery:
        return Subquery(model.objects.filter(patient=OuterRef("pk")).order_by("-time").values("time")[:1])

    written = Q(revision__gt=F("standing__revision"), standing__as_of__lte=now - older_than)
    due: list[Any] = list(
        patients.annotate(revision=Coalesce("diary__revision", 0))
        .filter(Q(standing=None) | Q(standing__as_of__lt=now - KEPT_FOR) | written)
        .annotate(
            as_of=F("standing__as_of"), read_at=newest(Reading), ate_at=newest(Meal), dosed_at=newest(InsulinDose)
        )
        .order_by(F("standing__as_of").asc(nulls_first=True))[:BATCH]
    )
    due = [patient for place, patient in enumerate(due) if patient.as_of is None or place < most_again]
    if not due:
        return 0
    readings = Reading.objects.filter(patient__in=due, kind=ReadingKind.CGM, time__gte=now - 2 * PERIOD)
    rows = readings.values_list(_place_among(due), Minutes("time"), "mg_dl")
    places, times, values = np.fromiter(chain.from_iterable(rows), float).reshape(-1, 3).T
    standings = [
        _standing(patient, Series.of(times[places == place], values[places == place]), now)
        for place, patient in enumerate(due)
    ]
    changing = [field.name for field in Standing._meta.fields if not field.primary_key]
    with unless_deleted():
        with transaction.atomic():
            Standing.objects.bulk_create(
                standings, update_conflicts=True, unique_fields=["patient"], update_fields=changing
            )
        return len(due)
    return 0  # the others are still due


def triage_summaries_sweep(*, now: datetime, share: Share = EVERYONE) -> None:
    """Refresh those whom someone else can see: only they are on a triage list."""
    watched = permitted(Action.VIEW).exclude(user__own_patient=F("patient")).values("patient_id")
    patients = Patient.objects.filter(share.of_rows(), pk__in=watched)
    for _ in while_nobody_waits(range(MOST_BATCHES)):
        if triage_summaries_refresh(patients=patients, now=now, older_than=SCHEDULED_AFTER) < BATCH:
            return


def _place_among(patients: list[Patient]) -> Case:
    """A small number is much cheaper to read back than a UUID for every reading."""
    return Case(*(When(patient=patient, then=place) for place, patient in enumerate(patients)))


def _standing(patient: Any, sensor: Series, now: datetime) -> Standing:
    recent, before = Span(now - PERIOD, now), Span(now - 2 * PERIOD, now - PERIOD)
    return Standing(
        patient=patient,
        revision=patient.revision,
        as_of=now,
        recent=vars(metrics_of(patient, sensor, recent, now)),
        before=vars(metrics_of(patient, sensor, before, now)),
        last_reading_at=patient.read_at,
        last_log_at=max(filter(None, [patient.ate_at, patient.dosed_at]), default=None),
    )
