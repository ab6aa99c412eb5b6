"""Every error leaves as an RFC 9457 problem document that names the row and the field."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from http import HTTPStatus
from typing import Any

from django.core.exceptions import DisallowedHost, RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.http import HttpRequest, JsonResponse
from rest_framework.exceptions import APIException, ValidationError
from rest_framework.response import Response
from rest_framework.settings import api_settings

PROBLEM_TYPE = "application/problem+json"
MOST_ERRORS_LISTED = 100


@dataclass(frozen=True)
class FieldError:
    row: int | None  # counted from 0; None where the body is not a batch
    field: str | None  # a path such as items[0].carbs_g; None where the whole row is wrong
    detail: str

    def __str__(self) -> str:
        place = ", ".join(filter(None, ["" if self.row is None else f"row {self.row}", self.field]))
        return f"{place}: {self.detail}" if place else self.detail


class Refused(APIException):
    """Input that was not stored, and why."""

    def __init__(self, errors: Sequence[FieldError], status: int = HTTPStatus.BAD_REQUEST) -> None:
        super().__init__(_summary(errors))
        self.errors, self.status_code = errors, status


def field_errors(detail: Any, row: int | None = None, path: str = "") -> Iterator[FieldError]:
    """Flatten a serializer's nested errors."""
    if isinstance(detail, str):
        yield FieldError(row, path or None, str(detail))
        return
    for key, inner in detail.items() if isinstance(detail, dict) else enumerate(detail):
        if key == api_settings.NON_FIELD_ERRORS_KEY or (isinstance(detail, list) and isinstance(inner, str)):
            yield from field_errors(inner, row, path)
        else:
            yield from field_errors(
                inner, row, f"{path}[{key}]" if isinstance(key, int) else f"{path}.{key}".lstrip(".")
            )


def problem(status: int, detail: str, errors: Sequence[FieldError] = ()) -> dict[str, Any]:
    return {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": int(status),
        "detail": detail,
        "errors": [asdict(error) for error in errors[:MOST_ERRORS_LISTED]],
    }


def problem_response(status: int, detail: str) -> JsonResponse:
    return JsonResponse(problem(status, detail), status=status, content_type=PROBLEM_TYPE)


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    from rest_framework.views import exception_handler  # importing it reads the settings that name this module

    if isinstance(error, ValidationError):
        error = Refused(list(field_errors(error.detail)))
    response = exception_handler(error, context)
    if response is not None:
        response.data = problem(response.status_code, str(response.data["detail"]), getattr(error, "errors", ()))
        response.content_type = PROBLEM_TYPE
    return response


def _summary(errors: Sequence[FieldError]) -> str:
    more = f" (and {len(errors) - 1} more)" if len(errors) > 1 else ""
    return f"{errors[0]}{more}"


def bad_request(request: HttpRequest, exception: Exception) -> JsonResponse:
    if isinstance(exception, DisallowedHost):
        return problem_response(400, "This host name is not in the server's ALLOWED_HOSTS.")
    if isinstance(exception, RequestDataTooBig | TooManyFieldsSent | TooManyFilesSent):
        return problem_response(413, "The query or form is over 4 MiB, or has over 1,000 fields or 100 files.")
    return problem_response(400, "The request could not be read.")


def not_found(request: HttpRequest, exception: Exception) -> JsonResponse:
    return problem_response(404, "There is no such route. Routes have no trailing slash; /v1/docs lists them.")


def server_error(request: HttpRequest) -> JsonResponse:
    return problem_response(500, "The server failed. It is safe to send the request again.")
