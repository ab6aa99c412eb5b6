"""Changing and resetting a password, and what becomes of the account's other devices."""

from dataclasses import dataclass, field, replace
from datetime import timedelta

from django.conf import settings
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.hashers import make_password
from django.contrib.auth.tokens import default_token_generator
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.http import urlsafe_base64_decode, urlsafe_base64_encode
from knox.models import AuthToken
from rest_framework.exceptions import NotFound

from lifelog.accounts.allowances import Allowance
from lifelog.accounts.authentication import session_id
from lifelog.accounts.guessing import address_trust
from lifelog.accounts.models import User, new_login_salt
from lifelog.api.problems import FieldError, Refused
from lifelog.delivery import mailboxes
from lifelog.delivery.addresses import address_confirm, email_send_now
from lifelog.delivery.models import Channel, Device
from lifelog.logins.holders import Holder, holders_of
from lifelog.publishing import recheck_sockets

RESET_EMAILS = Allowance("reset emails", 5, timedelta(hours=1))  # shorter than a link lasts, so the owner has one
NO_EMAIL = "This server sends no email. Ask its operator to set a new password for you."
LINK_SPENT = "The link works once, and for two hours. Ask for a new one."
LINK_SENT = "If there is an account with that address, a link is on its way. It works for two hours."
OTHERS_KEPT = "Your other devices stay logged in, and keep their alerts."
OTHERS_LOGGED_OUT = (
    "Your other devices are logged out. They send no readings and get no alerts until you log in on each and turn its "
    "notifications on again. Pushover and ntfy must be set up again too. Nightscout uploaders and the people you "
    "share with keep their access: check them in Settings."
)


@dataclass(frozen=True)
class Changed:
    logged_out_others: bool
    detail: str
    access: list[Holder] = field(default_factory=list)  # after a reset


def password_set(
    *, user: User, password: str, log_out_others: bool, token_key: str = "", login_id: str = ""
) -> Changed:
    """The caller must choose: logging out ends an intruder's access, but also a sleeping person's alerts.

    `token_key` or `login_id` names the device that asks, which stays.
    """
    user.password = make_password(password)
    with transaction.atomic():
        if log_out_others:
            user.login_salt = new_login_salt()
            AuthToken.objects.filter(user=user).exclude(pk=token_key).delete()  # with their push devices
            Device.objects.filter(user=user).exclude(session_id__in=["", login_id]).delete()
            Device.objects.filter(user=user, channel__in=[Channel.PUSHOVER, Channel.NTFY]).delete()
            transaction.on_commit(lambda: recheck_sockets([user.pk]))
        user.save(update_fields=["password", "login_salt"] if log_out_others else ["password"])
    detail = OTHERS_LOGGED_OUT if log_out_others else OTHERS_KEPT
    _email(user, "Your Lifelog password was changed", "password_changed", mailboxes.OTHER, detail=detail)
    return Changed(log_out_others, detail)


def password_change(
    *, request: HttpRequest, user: User, password: str, log_out_others: bool, token_key: str = ""
) -> Changed:
    """For someone who has confirmed their old password, with a token or else on a page."""
    if token_key:
        return password_set(user=user, password=password, log_out_others=log_out_others, token_key=token_key)
    login_id = session_id(request.session.session_key or "")
    changed = password_set(user=user, password=password, log_out_others=log_out_others, login_id=login_id)
    if log_out_others:
        update_session_auth_hash(request, user)  # a new cookie, which this browser's notifications must follow
        renewed = session_id(request.session.session_key or "")
        Device.objects.filter(user=user, session_id=login_id).update(session_id=renewed)
    return changed


def reset_ask(*, request: HttpRequest, email: str) -> None:
    """Gives no sign of whether the account exists."""
    if not settings.EMAIL_ENABLED:
        raise NotFound(NO_EMAIL)
    user = User.objects.filter(email=email.lower(), is_active=True).first()
    if user and user.has_usable_password() and not RESET_EMAILS.take(user.email):
        uid, token = urlsafe_base64_encode(str(user.pk).encode()), default_token_generator.make_token(user)
        link = request.build_absolute_uri(f"{settings.SITE_URL}/password/reset/{uid}/{token}")
        _email(user, "Reset your Lifelog password", "password_reset", mailboxes.RESETS, request, link=link)


def reset_user(*, uid: str, token: str) -> User:
    """Whom the two parts of a reset link are for."""
    try:
        user = User.objects.filter(pk=urlsafe_base64_decode(uid).decode(), is_active=True).first()
    except (ValueError, ValidationError):
        user = None
    if user is None or not default_token_generator.check_token(user, token):
        raise Refused([FieldError(None, "token", LINK_SPENT)])
    return user


def password_reset(*, request: HttpRequest, user: User, password: str, log_out_others: bool) -> Changed:
    """For someone who has shown a reset link, and so that the mailbox is theirs. It ends any lock-out for them."""
    address_trust(request, user)
    RESET_EMAILS.clear(user.email)
    address_confirm(user=user)
    changed = password_set(user=user, password=password, log_out_others=log_out_others)
    return replace(changed, access=holders_of(user))


def _email(
    user: User, subject: str, template: str, cap: mailboxes.Cap, request: HttpRequest | None = None, **context: str
) -> None:
    if settings.EMAIL_ENABLED:
        text = render_to_string(f"logins/{template}.txt", context)
        email_send_now(user, subject=subject, text=text, caps=[cap], request=request)
