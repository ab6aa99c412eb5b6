"""Who may make an account."""

from datetime import timedelta
from typing import Any

from django.conf import settings
from django.http import HttpRequest
from rest_framework.exceptions import PermissionDenied, Throttled

from lifelog.accounts.allowances import Allowance
from lifelog.accounts.guessing import address_trust
from lifelog.accounts.models import User
from lifelog.accounts.services import user_register
from lifelog.api.rates import address_of
from lifelog.sharing.services import invitation_accept, invitation_find

FOR_ADDRESS = Allowance("registrations", 300, timedelta(hours=1))  # a clinic signs a class up from one address


def registration_check(*, invitation: str) -> None:
    if invitation:
        invitation_find(token=invitation)
    elif not settings.REGISTRATION_OPEN:
        raise PermissionDenied("This server's operator has closed registration. Ask for an account or an invitation.")


def newcomer_register(*, request: HttpRequest, invitation: str = "", **values: Any) -> User:
    """An invitation is accepted with the registration, so that one link makes one account."""
    registration_check(invitation=invitation)
    if settings.RATE_LIMITS and (wait := FOR_ADDRESS.take(address_of(request))):
        raise Throttled(wait.total_seconds(), "Too many accounts have been made from your address.")
    user = user_register(**values, then=lambda new: invitation and invitation_accept(token=invitation, user=new))
    address_trust(request, user)
    return user
