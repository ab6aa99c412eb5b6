"""One try at one delivery: take a lease, send, and record what came of it."""

import logging
import random
from collections.abc import Callable
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from lifelog.accounts.access import Action, user_ids_of
from lifelog.delivery import errands, health, mailboxes
from lifelog.delivery.channels import email, fcm, ntfy, pushover, web_push
from lifelog.delivery.channels.results import Result
from lifelog.delivery.models import ALERT, SUGGESTION, Attempt, Channel, Delivery, Device, Errand, Outcome, Progress
from lifelog.delivery.payloads import Payload, must_wake
from lifelog.delivery.signals import alarm_acknowledged

SENDERS: dict[str, Callable[[Device, Payload, int], Result]] = {
    Channel.WEB_PUSH: web_push.send,
    Channel.FCM: fcm.send,
    Channel.PUSHOVER: pushover.send,
    Channel.NTFY: ntfy.send,
}
LEASE_IN_TIMEOUTS = 3
FIRST_PAUSE_S, LONGEST_PAUSE_S, LONGEST_ASKED_PAUSE_S = 2.0, 60.0, 300.0
SHORTEST_PAUSE_S = {Channel.PUSHOVER.value: 5.0}

logger = logging.getLogger(__name__)


def due_deliveries() -> QuerySet[Delivery]:
    return Delivery.queue.filter(progress=Progress.PENDING, due_at__lte=timezone.now())


def attempt_begin(*, service: str) -> Attempt | None:
    """Lease the service's most pressing delivery. If its holder dies, it falls due again when the lease ends."""
    waiting = due_deliveries().filter(service=service).select_related("device", "user").order_by("-urgent", "due_at")
    while True:
        with transaction.atomic():
            # Or every sender would go for the same one, and all but one for nothing.
            if not (delivery := waiting.select_for_update(no_key=True, skip_locked=True, of=["self"]).first()):
                return None
            attempt = _claim(delivery)
        if attempt and not _is_held_back(attempt):
            return attempt


def attempt_send(attempt: Attempt) -> Result:
    """Uses the network and not the database."""
    delivery = attempt.delivery
    payload = {"id": str(delivery.pk), "expires_at": delivery.expires_at.strftime("%FT%TZ"), **delivery.payload}
    ttl_s = max(round((delivery.expires_at - timezone.now()).total_seconds()), 0)
    try:
        if delivery.channel == Channel.EMAIL:
            return email.send(delivery.user, payload)
        assert delivery.device is not None
        if delivery.errand == Errand.POLL:
            return pushover.poll(payload["data"]["receipt"])
        return SENDERS[delivery.channel](delivery.device, payload, ttl_s)
    except Exception as error:
        # Only the kind of error: its text may hold the endpoint, which is a secret.
        return Result(Outcome.RETRY, f"Could not reach the service ({type(error).__name__}).")


def attempt_finish(*, attempt: Attempt, result: Result) -> None:
    delivery = attempt.delivery
    if result.outcome != Outcome.ACCEPTED:
        logger.warning("%s did not take delivery %s: %s", delivery.service, delivery.pk, result.detail)
    if result.acknowledged and Delivery.queue.filter(pk=delivery.pk).exists():
        # Before any row is locked here, since judging the alert locks them in another order.
        alarm_acknowledged.send(sender=Delivery, alert_id=delivery.alert_id, user=delivery.user)
    with transaction.atomic():
        if delivery.errand:
            _errand_finish(delivery, result, timezone.now())
        else:
            _delivery_finish(attempt, result, timezone.now())


def _claim(delivery: Delivery) -> Attempt | None:
    now = timezone.now()
    unclaimed = due_deliveries().filter(pk=delivery.pk, attempt_count=delivery.attempt_count)
    if reason := _reason_to_drop(delivery):
        if delivery.errand:
            unclaimed.delete()
        elif unclaimed.update(progress=Progress.DROPPED, detail=reason):
            _note_interrupted(delivery)
        return None
    delivery.attempt_count += 1
    lease = timedelta(seconds=LEASE_IN_TIMEOUTS * settings.DELIVERY_TIMEOUT_S)
    if not unclaimed.update(due_at=now + lease, attempt_count=delivery.attempt_count):
        return None
    attempt = Attempt(delivery=delivery, started_at=now)
    if not delivery.errand:
        if delivery.attempt_count > 1:
            _note_interrupted(delivery)
        attempt.save()
    return attempt


def _note_interrupted(delivery: Delivery) -> None:
    delivery.attempts.filter(outcome=Outcome.STARTED).update(outcome=Outcome.INTERRUPTED)


def _is_held_back(attempt: Attempt) -> bool:
    """An email to an unconfirmed address counts against its cap once, however often it is tried."""
    delivery = attempt.delivery
    if delivery.channel != Channel.EMAIL or delivery.attempt_count > 1:
        return False
    if not (reason := mailboxes.email_take(delivery.user, email.caps_of(delivery.payload))):
        return False
    if delivery.errand or reason == mailboxes.WAS_STOPPED or (delivery.alert_id and must_wake(delivery.payload)):
        attempt_finish(attempt=attempt, result=Result(Outcome.REFUSED, reason))
    else:  # which says nothing about whether a low would get through
        with transaction.atomic():
            Delivery.objects.filter(pk=delivery.pk).update(progress=Progress.DROPPED, detail=reason)
            attempt.delete()
    return True


def _delivery_finish(attempt: Attempt, result: Result, now: datetime) -> None:
    delivery, device = attempt.delivery, attempt.delivery.device
    # The device before the delivery, which is the order in which deleting a device takes them.
    if device and result.outcome == Outcome.ACCEPTED:
        health.device_note_success(device=device, now=now)
    elif device:
        health.device_note_failure(device=device, outcome=result.outcome, detail=result.detail, now=now)
    row = Delivery.objects.filter(pk=delivery.pk)
    ours = row.filter(progress=Progress.PENDING, attempt_count=delivery.attempt_count)
    if result.outcome == Outcome.ACCEPTED:
        is_kept = row.update(progress=Progress.SENT, detail="")
        if is_kept and delivery.payload["type"] == ALERT and delivery.channel != Channel.EMAIL:
            errands.alarm_follow_up(delivery=delivery, receipt=result.receipt, now=now)
    elif result.outcome == Outcome.RETRY:
        ours.update(due_at=min(now + _pause(delivery, result), delivery.expires_at), detail=result.detail)
    else:
        ours.update(progress=Progress.FAILED, detail=result.detail)
    Attempt.objects.filter(pk=attempt.pk).update(finished_at=now, outcome=result.outcome, detail=result.detail)


def _errand_finish(delivery: Delivery, result: Result, now: datetime) -> None:
    ours = Delivery.queue.filter(pk=delivery.pk, attempt_count=delivery.attempt_count)
    if result.outcome == Outcome.RETRY:
        ours.update(due_at=now + _pause(delivery, result))
    elif result.outcome == Outcome.ACCEPTED and result.is_ringing:
        ours.update(due_at=now + errands.POLL_EVERY, attempt_count=0)
    else:
        ours.delete()


def _reason_to_drop(delivery: Delivery) -> str:
    if delivery.expires_at <= timezone.now():
        return Delivery.TOO_LATE
    is_registered = delivery.device is not None and not delivery.device.retired_at
    if not (is_registered or delivery.payload.get("needs_no_device")) or not delivery.user.is_active:
        return "The device was no longer registered."
    if delivery.errand == Errand.CLEAR:
        return "A newer alarm had been raised." if errands.is_outdated(delivery) else ""
    if delivery.alert_id and delivery.user_id not in user_ids_of(delivery.payload["patient"], Action.RECEIVE_ALERTS):
        return "The recipient no longer got this patient's alerts."
    is_suggestion = delivery.payload["type"] == SUGGESTION
    if is_suggestion and delivery.user_id not in user_ids_of(delivery.payload["patient"], Action.LOG):
        return "The recipient no longer kept this patient's diary."
    return ""


def _pause(delivery: Delivery, result: Result) -> timedelta:
    doubling_s = min(FIRST_PAUSE_S * 2 ** min(delivery.attempt_count - 1, 10), LONGEST_PAUSE_S)
    jittered_s = doubling_s * random.uniform(0.8, 1.0)  # so that a service coming back is not met by all at once
    asked_s = max(min(result.retry_after_s, LONGEST_ASKED_PAUSE_S), SHORTEST_PAUSE_S.get(delivery.channel, 0.0))
    return timedelta(seconds=max(jittered_s, asked_s))
