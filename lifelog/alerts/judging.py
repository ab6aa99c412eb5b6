"""A step of the alert engine: load its state, call it, and store what it says. Patients can share the queries."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from lifelog.accounts.access import ROLES_THAT_MAY, Action, members_by_patient
from lifelog.accounts.models import AlertMode, Membership, Patient
from lifelog.alerts.models import AlertSettings, PolicyMemory
from lifelog.alerts.recording import Taken, snoozes_record, steps_record
from lifelog.alerts.selectors import alert_settings_by_patient
from lifelog.delivery.selectors import reachable_user_ids
from lifelog.diary.live import Live, exact_min, lives_read
from lifelog.diary.models import Diary
from lifelog.diary.news import fresh_readings, messages_of
from lifelog.publishing import News, publish_all_on_commit
from lifelog.queries import compiled, upsert_rows
from predictors.alerts.clock import JITTER_MIN
from predictors.alerts.decisions import Sounded
from predictors.alerts.engine import Step, step
from predictors.alerts.events import Acknowledged, Event, Forecasted
from predictors.alerts.settings import Recipient
from predictors.alerts.state import State
from predictors.alerts.storage import state_from_text, state_to_text
from predictors.timeline import to_datetime, to_minutes

LOOKS_BACK = timedelta(hours=2)
# While an alert is open, for what has no deadline of its own: the end of quiet hours, or a new follower.
REVIEW_EVERY = timedelta(minutes=1)
REVIEW_AFTER_SOUNDING = timedelta(seconds=10)  # to find out whether the first line could be reached
ROUNDING = timedelta(milliseconds=1)


@dataclass(frozen=True)
class Case:
    """`live`, `chosen` and a locked `memory` spare the step reading what its caller has read."""

    patient: Patient
    live: Live | None = None
    forecasts: Sequence[Forecasted] = ()
    answer: Acknowledged | None = None
    chosen: AlertSettings | None = None
    memory: PolicyMemory | None = None


@dataclass(frozen=True)
class _Turn:
    memory: PolicyMemory
    before: State
    events: list[Event]
    chosen: AlertSettings

    def taken(self, recipients: tuple[Recipient, ...], now: datetime) -> Step:
        return step(self.before, self.events, self.chosen.in_force(now, recipients), exact_min(to_minutes(now)))


def alerts_judge(*, patient: Patient, now: datetime, answer: Acknowledged | None = None) -> None:
    alerts_judge_together(cases=[Case(patient, answer=answer)], now=now)


@transaction.atomic(savepoint=False)
def alerts_judge_together(*, cases: Sequence[Case], now: datetime) -> None:
    """Every step takes in the readings that the engine has not seen, so none waits for a forecast or a worker.

    It does not need the diaries' locks.
    """
    turns = _turns(cases, now)
    if any(to_minutes(now) < (turn.before.stepped_min or 0.0) - JITTER_MIN for turn in turns.values()):
        now = max(now, timezone.now())  # a caller that was frozen for a while must not pass for a clock set back

    # Most steps are calm, and need not ask who would hear.
    steps = {key: turn.taken((), now) for key, turn in turns.items() if not turn.before.open_alerts}
    alarmed = [key for key in turns if key not in steps or steps[key].state.open_alerts or steps[key].decisions]
    recipients = _recipients(alarmed, now)
    steps |= {key: turns[key].taken(recipients[key], now) for key in alarmed}

    for key, turn in turns.items():
        if steps[key].state.snoozes != turn.before.snoozes:
            snoozes_record(turn.chosen.patient, steps[key].state.snoozes)
        turn.memory.state, turn.memory.review_at = state_to_text(steps[key].state), _next_review(steps[key], now)
    steps_record([Taken(turns[key].chosen.patient, steps[key], recipients[key]) for key in alarmed], now)
    upsert_rows([turn.memory for turn in turns.values()], ["state", "revision", "review_at"])


def _turns(cases: Sequence[Case], now: datetime) -> dict[UUID, _Turn]:
    memories = {case.patient.pk: case.memory for case in cases if case.memory}
    memories |= _memories_lock([case.patient.pk for case in cases if not case.memory])
    lives = _lives_if_changed([memories[case.patient.pk] for case in cases if not case.live], now)
    settings, turns = alert_settings_by_patient([case.patient for case in cases if not case.chosen]), {}
    for case in cases:
        key = case.patient.pk
        memory, live = memories[key], case.live or lives.get(key)
        events: list[Event] = [case.answer] if case.answer else []
        if live and live.revision > memory.revision:
            events += live.events_after(memory.revision)
            memory.revision = live.revision
        turns[key] = _Turn(
            memory, state_from_text(memory.state), [*events, *case.forecasts], case.chosen or settings[key]
        )
    return turns


def _next_review(after: Step, now: datetime) -> datetime | None:
    times = [] if after.deadline_min is None else [to_datetime(after.deadline_min) - ROUNDING]
    if after.state.open_alerts:
        has_sounded = any(isinstance(each, Sounded) for each in after.decisions)
        times.append(now + (REVIEW_AFTER_SOUNDING if has_sounded else REVIEW_EVERY))
    return min(times, default=None)


def _recipients(patient_ids: list[UUID], now: datetime) -> dict[UUID, tuple[Recipient, ...]]:
    members = members_by_patient(patient_ids, Action.RECEIVE_ALERTS)
    # Whether someone can be reached matters only where another could be woken in their place.
    backed_up = (own for own in members.values() if not all(map(_is_first_line, own)))
    doubtful = [member for own in backed_up for member in own if _is_first_line(member)]
    reachable = reachable_user_ids({member.user_id for member in doubtful}, now=now) if doubtful else set()
    out_of_reach = {member.pk for member in doubtful if member.user_id not in reachable}
    return {
        key: tuple(
            Recipient(
                id=str(member.user_id),
                first_line=_is_first_line(member),
                can_help=member.role in ROLES_THAT_MAY[Action.LOG],
                reachable=member.pk not in out_of_reach,
                hears_highs=not member.quiet_for_highs,
            )
            for member in own
        )
        for key, own in members.items()
    }


def _is_first_line(member: Membership) -> bool:
    return member.alerts == AlertMode.AT_ONCE


def _lives_if_changed(memories: list[PolicyMemory], now: datetime) -> dict[UUID, Live]:
    seen = {memory.pk: memory.revision for memory in memories}
    changed = [diary for key, diary in Diary.objects.in_bulk(list(seen)).items() if diary.revision > seen[key]]
    if changed:  # no worker has got to these readings, and perhaps none will
        fresh = fresh_readings([diary.pk for diary in changed], now)
        news = [News(key, messages_of(own, after_revision=seen[key])) for key, own in fresh.items()]
        publish_all_on_commit(audience=Action.VIEW, news=news)
    return lives_read(changed, since=now - LOOKS_BACK)


def _memories_lock(patient_ids: list[UUID]) -> dict[UUID, PolicyMemory]:
    found = {memory.pk: memory for memory in _locked_memories(patient_ids)}
    if missing := sorted(set(patient_ids) - found.keys()):
        PolicyMemory.objects.bulk_create([PolicyMemory(patient_id=key) for key in missing], ignore_conflicts=True)
        found |= {memory.pk: memory for memory in _locked_memories(missing)}
    return found


@compiled
def _locked_memories(patient_ids: Collection[UUID]) -> Any:
    # Always in one order, so that two processes cannot each wait for the other.
    return PolicyMemory.objects.select_for_update(no_key=True).filter(pk__in=patient_ids).order_by("pk")
