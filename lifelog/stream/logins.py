"""Who is at the other end of a socket: a token's holder, or a page with a login cookie."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from uuid import UUID

from django.conf import settings
from django.contrib.auth import get_user
from django.http import HttpRequest, parse_cookie
from django.http.request import split_domain_port, validate_host
from knox.models import AuthToken
from rest_framework.exceptions import AuthenticationFailed

from lifelog.accounts.authentication import BearerAuthentication


@dataclass(frozen=True)
class Login:
    user_id: UUID
    token_key: str = ""
    session_key: str = ""


def token_login(first_message: str | bytes) -> Login | None:
    try:
        message = json.loads(first_message)
        if message["type"] == "auth":
            user, token = BearerAuthentication().authenticate_credentials(message["token"].encode())
            return Login(user.pk, token_key=token.pk)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, AuthenticationFailed):
        pass
    return None


def cookie_login(headers: Mapping[bytes, bytes]) -> Login | None:
    cookie, origin, host = (headers.get(name, b"").decode("latin-1") for name in (b"cookie", b"origin", b"host"))
    session_key = parse_cookie(cookie).get(settings.SESSION_COOKIE_NAME, "")
    # A browser sends the cookie whichever site opens the socket, so only our own pages may use it.
    if not (session_key and _is_our_page(origin, host)):
        return None
    user_id = _session_user_id(session_key)
    return Login(user_id, session_key=session_key) if user_id else None


def is_still_valid(login: Login) -> bool:
    if login.session_key:
        return _session_user_id(login.session_key) == login.user_id
    return AuthToken.objects.filter(pk=login.token_key, user__is_active=True).exists()


def _is_our_page(origin: str, host: str) -> bool:
    if origin and origin in (settings.SITE_URL, *settings.CSRF_TRUSTED_ORIGINS):
        return True
    if f"https://{host}" == settings.SITE_URL:
        return False  # anyone on the network can forge the same host's plain HTTP page
    is_our_host = validate_host(split_domain_port(host)[0], settings.ALLOWED_HOSTS)
    return is_our_host and origin in (f"http://{host}", f"https://{host}")


def _session_user_id(session_key: str) -> UUID | None:
    request = HttpRequest()
    request.session = import_module(settings.SESSION_ENGINE).SessionStore(session_key)
    return get_user(request).pk
