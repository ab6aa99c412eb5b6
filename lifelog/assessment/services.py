"""Assessing diaries: a new forecast, the alerts, and telling everyone who follows each patient."""

import logging
from collections.abc import Collection, Mapping
from contextlib import nullcontext
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple
from uuid import UUID

from django.conf import settings
from django.db import OperationalError, connection, transaction
from django.db.models import F, Q
from django.utils import timezone

from lifelog.accounts.access import Action
from lifelog.accounts.models import Patient
from lifelog.alerts.judging import Case, alerts_judge_together
from lifelog.alerts.turns import apart_from_the_others, together_if_possible
from lifelog.assessment.delays import delay_record
from lifelog.assessment.forecasting import Forecasts, Situation, forecasts_make, situations_read
from lifelog.assessment.time_limit import within_time
from lifelog.celery import ALERTS_QUEUE, app
from lifelog.diary.digests import digest_keep
from lifelog.diary.models import Diary
from lifelog.diary.news import messages_of
from lifelog.diary.services import assessment_queue
from lifelog.diary.waiting_line import line_wake
from lifelog.forecasts.models import Forecast
from lifelog.forecasts.networks import warm_up
from lifelog.forecasts.serializers import ForecastSerializer
from lifelog.forecasts.services import Made, forecasts_store
from lifelog.publishing import News, publish_all_on_commit
from lifelog.queries import compiled, upsert_rows

REQUEUE_AFTER = timedelta(seconds=5)
MOST_REQUEUED_AT_ONCE = 500
LONGEST_LOCK_WAIT_MS = 2000
LOADING_TAKES_LONGER_BY = 6  # than a forecast may
FORECAST = ForecastSerializer()  # building it costs more than using it

logger = logging.getLogger(__name__)


class _Ready(NamedTuple):
    situation: Situation
    made: Forecasts


def diary_assess(*, patient_id: UUID, now: datetime) -> None:
    diaries_assess(patient_ids=[patient_id], now=now)


def diaries_assess(*, patient_ids: Collection[UUID], now: datetime) -> None:
    """Forecast from what is new in these diaries, judge their alerts, and tell the sockets.

    They share their queries, one run of the network and one commit. If that fails, each is tried alone, so that
    nobody's fault costs another their alert. It is safe to run twice, and on two workers at once.
    """
    situations = situations_read(_waiting_with_patients(patient_ids), now)
    if not situations:
        return
    _judge_urgent_lows_first([each for each in situations if _has_new_urgent_low(each, now)], now)
    # The slow part, so it runs before any diary is locked.
    made = within_time(partial(forecasts_make, situations, now), limit_s=settings.FORECAST_WITHIN_S)
    ready = {
        each.diary.pk: _Ready(each, own)
        for each, own in zip(situations, made or [Forecasts(None, [])] * len(situations), strict=True)
    }
    left = set(ready)
    if len(ready) > 1:
        with together_if_possible():
            left -= _conclude(ready, now, waits=False)
    for patient_id in left:
        with apart_from_the_others(patient_id, now) if len(ready) > 1 else nullcontext():
            _conclude({patient_id: ready[patient_id]}, now, waits=True)
    for _, (shown, _) in ready.values():
        if shown and shown.recent:
            digest_keep(shown.recent)  # last, since no alert should wait for it


def _waiting_with_patients(patient_ids: Collection[UUID]) -> list[Diary]:
    diaries = {each.pk: each for each in _waiting(patient_ids)}
    patients = _patients(diaries)
    for patient in patients:
        diaries[patient.pk].patient = patient
    return [diaries[patient.pk] for patient in patients]


@compiled
def _waiting(patient_ids: Collection[UUID]) -> Any:
    return Diary.objects.filter(pk__in=patient_ids, revision__gt=F("assessed_revision"))


@compiled
def _patients(patient_ids: Collection[UUID]) -> Any:
    return Patient.objects.filter(pk__in=patient_ids)


def _has_new_urgent_low(situation: Situation, now: datetime) -> bool:
    limit, assessed = situation.chosen.thresholds_at(now).urgent_low_mg_dl, situation.diary.assessed_revision
    return any(each.revision > assessed and each.mg_dl < limit for each in situation.fresh[-1:])


def _judge_urgent_lows_first(situations: list[Situation], now: datetime) -> None:
    """No forecast would change their alert, so it does not wait for one. A fault here is met again afterwards."""
    if not situations:
        return
    with together_if_possible(), transaction.atomic():
        _wait_briefly_for_locks()
        news = [
            News(each.diary.pk, messages_of(each.fresh, after_revision=each.diary.assessed_revision))
            for each in situations
        ]
        publish_all_on_commit(audience=Action.VIEW, news=news)
        alerts_judge_together(
            cases=[Case(each.diary.patient, each.live, chosen=each.chosen) for each in situations], now=now
        )


def _conclude(ready: Mapping[UUID, _Ready], now: datetime, *, waits: bool) -> set[UUID]:
    """Store and judge in one transaction. Returns the patients whose diaries could be locked."""
    with transaction.atomic():
        locked = _diaries_lock(list(ready), waits=waits)
        due = [each for each in locked if each.assessed_revision < ready[each.pk].situation.diary.revision]
        if not due:
            return {each.pk for each in locked}
        present = _brought_up_to_date(due, ready, now)
        stored = _forecasts_store([Made(each, present[each.pk].newest, ready[each.pk].made.shown) for each in due], now)
        news, cases, waited_since = [], [], [each.waiting_since for each in due]
        for diary in due:
            (before, made), situation = ready[diary.pk], present[diary.pk]
            messages = messages_of(situation.fresh, after_revision=diary.assessed_revision)
            messages += [("forecast", FORECAST.to_representation(stored[diary.pk]))] if diary.pk in stored else []
            news.append(News(diary.pk, messages))
            cases.append(Case(before.diary.patient, situation.live, made.events, chosen=situation.chosen))
            # What was written while the network ran is still waiting, and has its own place in the line.
            diary.assessed_revision = before.diary.revision
            diary.queued_at = diary.waiting_since = diary.queued_at if diary.revision > before.diary.revision else None
        publish_all_on_commit(audience=Action.VIEW, news=news)
        alerts_judge_together(cases=cases, now=now)
        upsert_rows(due, ["assessed_revision", "queued_at", "waiting_since"])
    for since in filter(None, waited_since):
        delay_record((timezone.now() - since).total_seconds())
    return {each.pk for each in locked}


def _brought_up_to_date(locked: list[Diary], ready: Mapping[UUID, _Ready], now: datetime) -> dict[UUID, Situation]:
    situations = {each.pk: ready[each.pk].situation for each in locked}
    written_to = [each for each in locked if each.revision > situations[each.pk].diary.revision]
    return situations | {each.diary.pk: each for each in situations_read(written_to, now)}


def _forecasts_store(made: list[Made], now: datetime) -> dict[UUID, Forecast]:
    try:
        return forecasts_store(made=made, now=now)
    except Exception:
        if len(made) > 1:
            raise  # to find out whose it is
        logger.exception("Could not store the forecast for patient %s", made[0].diary.pk)
        return {}


def assessments_requeue(*, now: datetime) -> None:
    """Queue again the diaries whose task was lost with a broker, a worker or the whole server."""
    line_wake()
    clock_was_set_back = Q(queued_at__gt=now + REQUEUE_AFTER)
    overdue = Diary.objects.filter(Q(queued_at__lte=now - REQUEUE_AFTER) | clock_was_set_back).order_by("queued_at")
    if not overdue.exists():  # as is usual, and then SQLite's write lock is not needed
        return
    with transaction.atomic():
        free = overdue.select_for_update(skip_locked=True)
        patient_ids = list(free.values_list("pk", flat=True)[:MOST_REQUEUED_AT_ONCE])
        Diary.objects.filter(pk__in=patient_ids).update(queued_at=now)
    for patient_id in patient_ids:
        assessment_queue(patient_id=patient_id)


def network_warm_up() -> None:
    """Only a worker that assesses diaries needs the networks at once; the others start without torch."""
    if ALERTS_QUEUE in app.amqp.queues.consume_from:
        within_time(warm_up, limit_s=LOADING_TAKES_LONGER_BY * settings.FORECAST_WITHIN_S)


def _diaries_lock(patient_ids: list[UUID], *, waits: bool) -> list[Diary]:
    """Without those that something holds. Even so it waits only briefly, as for an import: the sweep comes back."""
    _wait_briefly_for_locks()
    try:
        return _locked(patient_ids, waits=waits)
    except OperationalError:
        if connection.vendor != "postgresql":
            raise
        transaction.set_rollback(True)
        return []


@compiled
def _locked(patient_ids: Collection[UUID], *, waits: bool) -> Any:
    return Diary.objects.filter(pk__in=patient_ids).select_for_update(no_key=True, skip_locked=not waits)


def _wait_briefly_for_locks() -> None:
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SET LOCAL lock_timeout = %s", [LONGEST_LOCK_WAIT_MS])
