"""Email, through Django. It has no time to live, so the text says when it was true."""

import smtplib
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage

from lifelog.delivery.channels.results import Result
from lifelog.delivery.models import Device, Outcome


def send(device: Device, payload: dict[str, Any], ttl_s: int) -> Result:
    if not settings.EMAIL_ENABLED:
        return Result(Outcome.REFUSED, "This server is not set up for email.")
    lines = [f"{payload['title']}. {payload['body']}", f"As of {payload['local_time']}.", settings.SITE_URL]
    headers = {
        "Message-ID": f"<{payload['id']}@{settings.DEFAULT_FROM_EMAIL.rpartition('@')[2]}>",
        "Auto-Submitted": "auto-generated",
        "Importance": "high" if payload["urgent"] else "normal",
    }
    try:
        EmailMessage(payload["title"], "\n\n".join(filter(None, lines)), to=[device.address], headers=headers).send()
    except smtplib.SMTPRecipientsRefused as error:
        return _refusal(next(iter(error.recipients.values()))[0])
    except smtplib.SMTPResponseException as error:
        return _refusal(error.smtp_code)
    return Result(Outcome.ACCEPTED)


def _refusal(code: int) -> Result:
    # No address is retired: a relay that is set up wrongly answers as a missing mailbox does.
    return Result(Outcome.REFUSED if code >= 500 else Outcome.RETRY, f"SMTP {code}")
