"""Acting on deadlines: silence, reminders, the end of a snooze, escalation and expiry.

Any number of processes may do so at once. Each passes over a patient whom another holds.
"""

import random
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import partial
from uuid import UUID

from django.db.models import Q
from django.utils import timezone

from lifelog.alerts.judging import Case, alerts_judge_together
from lifelog.alerts.models import Alert, PolicyMemory
from lifelog.alerts.turns import apart_from_the_others, failed_lately, together_or_apart
from lifelog.api.pacing import short_transaction
from lifelog.diary.live import exact_min
from lifelog.queries import update_row
from predictors.alerts.kinds import LOWS
from predictors.alerts.storage import state_from_text, state_to_text
from predictors.timeline import to_minutes

AT_A_TIME = 100  # between two looks at the clock, and at who is most pressing
CLOCKS_DIFFER_BY = timedelta(seconds=1)
LEAVE_TO_OTHERS = 4  # times as many are looked at, so that processes side by side each find their own


def alerts_review_due(
    *, now: datetime, overdue_by: timedelta = timedelta(), after_each_batch: Callable[[], None] = lambda: None
) -> None:
    """Step everyone whose deadline has passed, however many they are. Those who are low go first."""
    offset, before = now - timezone.now(), set[UUID]()
    while (batch := _most_pressing(now - overdue_by, failed_lately(now))) and set(batch) != before:
        together_or_apart(partial(_review, now=now), batch, now)
        after_each_batch()
        if len(batch) < AT_A_TIME:
            return
        now, before = timezone.now() + offset, set(batch)


def _review(patient_ids: Sequence[UUID], now: datetime) -> None:
    free = PolicyMemory.objects.select_for_update(no_key=True, skip_locked=True, of=["self"])
    claimed = free.filter(pk__in=patient_ids, review_at__lte=now).select_related("patient").in_bulk()
    cases = [Case(claimed[key].patient, memory=claimed[key]) for key in patient_ids if key in claimed]
    alerts_judge_together(cases=cases, now=now)


def deadlines_bring_forward(*, set_back: timedelta, not_before: datetime) -> None:
    """After the clock was set back, which by its new time happened after `not_before`. Safe to run twice.

    The engine moves its times by how far the clock is behind its last step, so that is put where the clock would be.
    """
    waiting = PolicyMemory.objects.filter(review_at__isnull=False).order_by("review_at")
    for patient_id in list(waiting.values_list("pk", flat=True)):
        with apart_from_the_others(patient_id, timezone.now()), short_transaction():
            for memory in waiting.filter(pk=patient_id).select_for_update(no_key=True):
                now, state = timezone.now(), state_from_text(memory.state)
                if not to_minutes(not_before) <= (state.stepped_min or 0) <= to_minutes(now + CLOCKS_DIFFER_BY):
                    state.stepped_min = exact_min(to_minutes(now + set_back))
                    memory.state, memory.review_at = state_to_text(state), now
                    update_row(memory)


def _most_pressing(due_by: datetime, passed_over: list[UUID]) -> list[UUID]:
    due = PolicyMemory.objects.filter(review_at__lte=due_by).exclude(pk__in=passed_over).order_by("review_at")
    oldest = list(due.values_list("pk", flat=True)[: LEAVE_TO_OTHERS * AT_A_TIME])
    if len(oldest) <= AT_A_TIME:
        return oldest
    low = Alert.objects.filter(Q(kind__in=LOWS) | Q(urgent=True), resolved_at=None).values("patient_id")
    first = list(due.filter(pk__in=low).values_list("pk", flat=True)[:AT_A_TIME])
    return list(dict.fromkeys(first + random.sample(oldest, AT_A_TIME)))
