"""The ways out: to push services and phones, the mail server, and the operator's monitor."""

import smtplib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.mail import get_connection
from django.core.mail.backends.smtp import EmailBackend

from lifelog.delivery import vapid
from lifelog.delivery.models import Channel, Device
from lifelog.delivery.selectors import Reach, reach_of_device
from lifelog.delivery.site import is_public_name
from lifelog.operations.doctor.asking import ANSWER_WITHIN_S, NoAnswer, ask, why
from lifelog.operations.doctor.findings import Finding, Verdict

EMAIL_EXAMPLE = "smtp+tls://USER:PASSWORD@mail.example.org:587"


def contact() -> Iterator[Finding]:
    if is_public_name(settings.CONTACT_EMAIL.partition("@")[2]):
        yield Finding(Verdict.OK, f"Push services are given {settings.CONTACT_EMAIL}, and emails come from it.")
        return
    problem = "is not an address at a public name" if settings.CONTACT_EMAIL else "is not set"
    yield Finding(
        Verdict.WARNING,
        f"LIFELOG_CONTACT_EMAIL {problem}. Push services are given {vapid.subject()} in its place, and emails come "
        f"from {settings.DEFAULT_FROM_EMAIL}, which many mail servers drop.",
        "Set it to an address that you read.",
    )


def mail() -> Iterator[Finding]:
    """Logs in and names the sender, but sends nothing."""
    if not settings.EMAIL_ENABLED:
        found = "EMAIL_URL is not set: there is no alarm by email, and no way to reset a forgotten password."
        yield Finding(Verdict.WARNING, found, f"Set it, such as {EMAIL_EXAMPLE}.")
        return
    backend: Any = get_connection(timeout=ANSWER_WITHIN_S)
    if not isinstance(backend, EmailBackend):
        yield Finding(Verdict.FAULT, "EMAIL_URL names no mail server, so no email leaves.", f"Use {EMAIL_EXAMPLE}.")
        return
    try:
        yield _mail_server(backend)
    finally:
        with suppress(OSError):
            backend.close()


def _mail_server(backend: Any) -> Finding:
    place, sender = f"{backend.host}:{backend.port}", settings.DEFAULT_FROM_EMAIL
    try:
        backend.open()
        backend.connection.ehlo_or_helo_if_needed()
        code, _ = backend.connection.mail(sender)
    except smtplib.SMTPAuthenticationError as error:
        mend = "Correct the user and password in EMAIL_URL. Write @ as %40, : as %3A and / as %2F in them."
        return Finding(Verdict.FAULT, f"{place} refused the login (SMTP {error.smtp_code}).", mend)
    except OSError as error:  # smtplib's own errors are among these
        reason = str(error).rstrip(".") if isinstance(error, smtplib.SMTPException) else why(error)
        mend = "Check the host and port in EMAIL_URL. Port 587 takes smtp+tls://, and 465 smtp+ssl://."
        return Finding(Verdict.FAULT, f"{place} cannot be used ({reason}).", mend)
    if code != 250:
        mend = "Put a login in EMAIL_URL, and set LIFELOG_CONTACT_EMAIL to an address that it may send from."
        return Finding(Verdict.FAULT, f"{place} refuses mail from {sender} (SMTP {code}).", mend)
    login = "the login and " if backend.username and backend.password else ""
    return Finding(Verdict.OK, f"{place} takes {login}{sender} as the sender. No email was sent.")


def devices() -> Iterator[Finding]:
    """By what the last send to each showed. One channel may be out while the others work."""
    found = Device.objects.filter(retired_at=None, user__is_active=True).select_related("user")
    counts = Counter((each.channel, reach_of_device(each)) for each in found.iterator())
    if not counts:
        mend = "Open Lifelog on the phone, log in, and turn notifications on under Account."
        yield Finding(Verdict.FAULT, "Nobody has a device, so an alarm sounds only on a page that is open.", mend)
    for channel in Channel:
        total = sum(counts[channel, reach] for reach in Reach)
        working, failing = counts[channel, Reach.WORKING], counts[channel, Reach.FAILING]
        tally = f"{channel.label}: {working} of {total} took their last message, and {failing} failed."
        if failing:
            mend = "Deliveries, in /admin, gives the reason. See that the firewall lets this machine out."
            yield Finding(Verdict.FAULT if failing > working else Verdict.WARNING, tally, mend)
        elif working:
            yield Finding(Verdict.OK, tally)
        elif total:
            yield Finding(Verdict.WARNING, tally, "Send a test alert from the Account page.")


def heartbeat() -> Iterator[Finding]:
    """Only the monitor's front page is asked for. A ping would tell it that a dead server is alive."""
    if not settings.HEARTBEAT_URL:
        yield Finding(
            Verdict.WARNING,
            "LIFELOG_HEARTBEAT_URL is not set, so nobody is told when this server stops.",
            "Make a check with a period of a minute at healthchecks.io or in Uptime Kuma, and set it to that address.",
        )
        return
    try:
        ask(settings.HEARTBEAT_URL, "/")
    except NoAnswer as reason:
        mend = "Correct LIFELOG_HEARTBEAT_URL, and see that the firewall lets this machine out."
        yield Finding(Verdict.WARNING, f"The monitor does not answer ({reason}).", mend)
    else:
        yield Finding(Verdict.OK, "The monitor's host answers. No ping was sent: see on its page that they arrive.")
