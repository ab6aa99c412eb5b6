"""What may be sent to an address that nobody has confirmed, since anyone can register a stranger's.

The counts are kept by mailbox and outlast the account, so neither `pat+2@` nor registering again gives more.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta

from django.core import signing

from lifelog.accounts.allowances import Allowance
from lifelog.accounts.models import User

Cap = tuple[Allowance, ...]

CONFIRM_SALT, STOP_SALT = "lifelog confirm email", "lifelog stop email"
CONFIRM_LINK_LASTS = timedelta(days=7)
STOPPED = Allowance("stopped mailbox", 1, timedelta(days=365))
WAS_STOPPED = "Email to this address was stopped by the link in one of Lifelog's emails."
OVER_THE_CAP = "This address is not confirmed, and has had as many emails as it may for now."


def _cap(name: str, *, an_hour: int, a_day: int) -> Cap:
    hourly = Allowance(f"unconfirmed {name} an hour", an_hour, timedelta(hours=1))
    return hourly, Allowance(f"unconfirmed {name} a day", a_day, timedelta(days=1))


# Apart, so that no run of highs, tests or reminders uses up the email that a new urgent low needs.
NEW_URGENT = _cap("new urgent alarms", an_hour=2, a_day=8)
URGENT = _cap("urgent alarms", an_hour=3, a_day=9)
LOWS = _cap("lows", an_hour=2, a_day=4)
OTHER = _cap("other emails", an_hour=2, a_day=4)
CONFIRMATIONS = _cap("confirmations", an_hour=2, a_day=4)
# No longer than a link lasts, so that the address's owner always has one that works.
RESETS: Cap = (Allowance("unconfirmed resets", 2, timedelta(hours=2)),)


def email_take(user: User, caps: Sequence[Cap]) -> str:
    """Count one email against the first of the caps that has room. Returns why it may not be sent, or else nothing."""
    if user.email_confirmed:
        return ""
    mailbox = _mailbox_of(user.email, user.created_at)
    if STOPPED.is_counting(mailbox):
        return WAS_STOPPED
    return "" if any(_take(cap, mailbox) for cap in caps) else OVER_THE_CAP


def footer_of(user: User, origin: str) -> str:
    token = signing.dumps([str(user.pk), user.email], salt=CONFIRM_SALT)
    return (
        "This address was given for a Lifelog account, and has not been confirmed. Until it is, emails are few, and "
        f"show no names or values.\n\nIf the account is yours, confirm the address:\n{origin}/email/confirm/{token}\n\n"
        f"If it is not, stop these emails:\n{stop_link(user, origin)}\n"
    )


def stop_link(user: User, origin: str) -> str:
    return f"{origin}/email/stop/{signing.dumps([user.email, user.created_at.isoformat()], salt=STOP_SALT)}"


def user_to_confirm(token: str) -> User | None:
    """None if the link is wrong or old, or the account has another address by now."""
    try:
        user_id, email = signing.loads(token, salt=CONFIRM_SALT, max_age=CONFIRM_LINK_LASTS)
    except signing.BadSignature:
        return None
    return User.objects.filter(pk=user_id, email=email, is_active=True).first()


def address_to_stop(token: str) -> tuple[str, str] | None:
    """The address that a stop link was sent to, and the name under which its emails are counted."""
    try:
        email, created_at = signing.loads(token, salt=STOP_SALT)
    except signing.BadSignature:
        return None
    return email, _mailbox_of(email, datetime.fromisoformat(created_at))


def _take(cap: Cap, mailbox: str) -> bool:
    for number, allowance in enumerate(cap):
        if allowance.take(mailbox):
            for taken in cap[:number]:
                taken.give_back(mailbox)
            return False
    return True


def _mailbox_of(email: str, registered_at: datetime) -> str:
    """A mailbox's first account is counted apart, or a stranger could use up its alarms from an alias."""
    mailbox = _without_alias(email)
    earlier = User.objects.filter(
        email__startswith=email[0], email__endswith=email[email.rfind("@") :], created_at__lt=registered_at
    ).exclude(email=email)
    is_alias = any(_without_alias(each) == mailbox for each in earlier.values_list("email", flat=True))
    return f"{mailbox} {'alias' if is_alias else 'first'}"


def _without_alias(email: str) -> str:
    name, _, domain = email.rpartition("@")
    name = name.strip('"').partition("+")[0]
    return f"{name.replace('.', '') if domain in ('gmail.com', 'googlemail.com') else name}@{domain}"
