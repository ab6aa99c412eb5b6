"""What every Nightscout route shares: the secret, and the shape of answers and refusals."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from http import HTTPStatus
from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework.exceptions import Throttled

from lifelog.api.rates import DEVICES
from lifelog.nightscout.bodies import read_body
from lifelog.nightscout.credentials import secret_find
from lifelog.nightscout.incoming import CREDENTIAL_FIELDS
from lifelog.nightscout.models import UploaderSecret
from lifelog.nightscout.values import BadRequest

View = Callable[..., HttpResponse]

READING = ("GET", "HEAD")
MOST_BYTES_BEFORE_LOGIN = 2**20


def answer(data: Any, status: int = 200) -> JsonResponse:
    return JsonResponse(data, status=status, safe=False, json_dumps_params={"separators": (",", ":")})


def route(view: View) -> View:
    """No cookie counts here, so there is no request to forge, and a page on any origin may call with a secret."""

    @csrf_exempt
    @wraps(view)
    def handle(request: HttpRequest, **parts: Any) -> HttpResponse:
        try:
            response = HttpResponse() if request.method == "OPTIONS" else view(request, **parts)
        except BadRequest as error:
            response = _refusal(error.status, str(error))
        except Throttled as error:
            response = _refusal(error.status_code, str(error.detail))
            response["Retry-After"] = getattr(error, "wait", 1)
        response["Cache-Control"] = "no-store"  # every patient's data has the same URL
        response["Access-Control-Allow-Origin"] = "*"
        if request.method == "OPTIONS":
            response["Access-Control-Allow-Methods"] = "GET, POST, PUT, DELETE"
            response["Access-Control-Allow-Headers"] = "api-secret, content-type, content-encoding, if-modified-since"
        return response

    return handle


def _refusal(status: int, reason: str) -> HttpResponse:
    return answer({"status": status, "message": HTTPStatus(status).phrase, "description": reason}, status)


def authorized(request: HttpRequest, *, to_write: bool) -> UploaderSecret:
    secret = secret_of(request)
    if secret is None:
        raise BadRequest("Send an uploader secret in the api-secret header or as ?token=.", 401)
    DEVICES.take(secret.pk)
    if to_write and secret.read_only:
        raise BadRequest("This secret is read-only.", 401)
    return secret


def secret_of(request: HttpRequest) -> UploaderSecret | None:
    presented = [request.headers.get("api-secret"), *map(request.GET.get, CREDENTIAL_FIELDS)]
    if not any(presented) and request.method in ("POST", "PUT"):
        with suppress(BadRequest):
            body = read_body(request, MOST_BYTES_BEFORE_LOGIN)
            first = body[0] if isinstance(body, list) and body else body
            presented = [first.get(name) for name in CREDENTIAL_FIELDS] if isinstance(first, dict) else []
    return next(
        (secret for each in presented if each and isinstance(each, str) and (secret := secret_find(each))), None
    )
