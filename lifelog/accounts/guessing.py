"""Every check of a password goes through here, and too many wrong ones lock further checks out.

Tokens, uploader secrets, page logins and sockets never ask for a password, so no lock-out touches them.
"""

from datetime import timedelta
from http import HTTPStatus
from typing import Any

from django.contrib.auth import authenticate
from django.contrib.auth.backends import ModelBackend
from django.http import HttpRequest
from rest_framework.exceptions import Throttled

from lifelog.accounts.allowances import Allowance
from lifelog.accounts.models import User
from lifelog.api.problems import FieldError, Refused
from lifelog.api.rates import address_of

FOR_ACCOUNT_AT_ADDRESS = Allowance("account at address", 10, timedelta(minutes=15))
# These two spare an address that the account has logged in from, or strangers could lock its owner out everywhere.
FOR_ADDRESS = Allowance("address", 100, timedelta(minutes=15))
FOR_ACCOUNT = Allowance("account", 50, timedelta(hours=1))
FAMILIAR = Allowance("familiar", 1, timedelta(days=400))
LOCKED_OUT = "Too many wrong passwords. Devices that are logged in keep working. Wait, or reset your password."


class GuardedBackend(ModelBackend):
    def authenticate(
        self, request: HttpRequest | None, username: str | None = None, password: str | None = None, **others: Any
    ) -> Any:
        email, address = (username or others.get("email", "")).lower(), address_of(request)
        pair = f"{email} {address}"
        allowances = [(FOR_ACCOUNT_AT_ADDRESS, pair)]
        if not FAMILIAR.is_counting(pair):
            allowances += [(FOR_ADDRESS, address), (FOR_ACCOUNT, email)]
        # Counted before the slow check, so that guesses sent at once are not all let through.
        for number, (allowance, subject) in enumerate(allowances):
            if wait := allowance.take(subject):
                _give_back(allowances[:number])
                raise Throttled(wait.total_seconds(), LOCKED_OUT)
        if user := super().authenticate(request, email, password):
            _give_back(allowances)
            address_trust(request, user)
        return user


def address_trust(request: HttpRequest | None, user: User) -> None:
    """The caller has shown that the account is theirs."""
    pair = f"{user.email} {address_of(request)}"
    FOR_ACCOUNT_AT_ADDRESS.clear(pair)
    FAMILIAR.clear(pair)
    FAMILIAR.take(pair, user)


def password_confirm(request: HttpRequest, user: User, password: str) -> None:
    """A phone left unlocked must not be enough."""
    if authenticate(request, username=user.email, password=password) is None:
        raise Refused([FieldError(None, "password", "The password is wrong.")], HTTPStatus.FORBIDDEN)


def _give_back(allowances: list[tuple[Allowance, str]]) -> None:
    for allowance, subject in allowances:
        allowance.give_back(subject)
