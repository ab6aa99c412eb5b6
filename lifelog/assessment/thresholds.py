"""Judging the readings that no worker has got to. It needs neither a forecast nor the broker."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from lifelog.alerts.judging import Case, alerts_judge_together
from lifelog.alerts.models import AlertSettings, PolicyMemory
from lifelog.alerts.turns import failed_lately, together_or_apart
from lifelog.diary.models import Diary, Reading
from lifelog.diary.news import FRESH
from predictors.alerts.settings import Thresholds

AT_A_TIME = 50


def diaries_unjudged() -> QuerySet[Any]:
    """Those with a write that the alert engine has not seen. `seen` is the last revision that it has."""
    seen = PolicyMemory.objects.filter(pk=OuterRef("pk")).values("revision")
    waiting = Diary.objects.filter(queued_at__isnull=False)
    return waiting.annotate(seen=Coalesce(seen, 0)).filter(revision__gt=F("seen"))


def readings_judge_overdue(*, overdue_by: timedelta, after_each_batch: Callable[[], None] = lambda: None) -> None:
    """However many they are, and lows first. Each diary stays marked as waiting, for its forecast."""
    before: set[UUID] = set()
    while (batch := _most_pressing(timezone.now(), overdue_by)) and set(batch) != before:
        together_or_apart(_judge, batch, timezone.now())
        after_each_batch()
        before = set(batch)


def _most_pressing(now: datetime, overdue_by: timedelta) -> list[UUID]:
    # A wait that begins in the future began before the clock was set back.
    overdue = diaries_unjudged().exclude(waiting_since__gt=now - overdue_by, waiting_since__lte=now + overdue_by)
    overdue = overdue.exclude(pk__in=failed_lately(now)).order_by("queued_at")
    oldest = list(overdue.values_list("pk", flat=True)[:AT_A_TIME])
    if len(oldest) < AT_A_TIME:
        return oldest
    own_low = AlertSettings.objects.filter(pk=OuterRef("patient")).values("low_mg_dl")
    is_low = Q(mg_dl__lt=Coalesce(own_low, Thresholds.low_mg_dl))
    low = Reading.objects.filter(is_low, patient=OuterRef("pk"), time__gt=now - FRESH)
    first = list(overdue.filter(Exists(low)).values_list("pk", flat=True)[:AT_A_TIME])
    return list(dict.fromkeys(first + oldest))


def _judge(patient_ids: Sequence[UUID]) -> None:
    memories = PolicyMemory.objects.filter(pk__in=patient_ids)
    claimed = memories.select_for_update(no_key=True, skip_locked=True).in_bulk()
    # Another process has the rest, and if that is frozen its locks soon end.
    held = set(memories.values_list("pk", flat=True)) - claimed.keys()
    unjudged = diaries_unjudged().filter(pk__in=set(patient_ids) - held).select_related("patient").in_bulk()
    cases = [Case(unjudged[key].patient, memory=claimed.get(key)) for key in patient_ids if key in unjudged]
    alerts_judge_together(cases=cases, now=timezone.now())
