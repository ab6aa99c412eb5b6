import json
from collections.abc import Callable
from contextlib import suppress

from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.urls import Resolver404, resolve
from django.utils import timezone
from django.utils.deprecation import MiddlewareMixin
from rest_framework.exceptions import Throttled

from lifelog.api.problems import PROBLEM_TYPE
from lifelog.api.rates import rate_check
from lifelog.web.plain_words import plain, problem_in_words
from lifelog.web.views.shell import message_page

Handler = Callable[[HttpRequest], HttpResponse]

STRICT = {
    "default-src": "'none'",
    **dict.fromkeys(["script-src", "style-src", "img-src", "connect-src", "manifest-src", "worker-src"], "'self'"),
    "form-action": "'self'",
    "base-uri": "'none'",
    "frame-ancestors": "'none'",
}
# Swagger UI styles itself inline, and draws its icons from data URLs. Its scripts are held as strictly as any.
API_PAGE = STRICT | {"style-src": "'self' 'unsafe-inline'", "img-src": "'self' data:"}


def content_security_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        policy = API_PAGE if request.path == "/v1/docs" else STRICT
        response["Content-Security-Policy"] = "; ".join(f"{name} {sources}" for name, sources in policy.items())
        return response

    return middleware


def lasting_logins(get_response: Handler) -> Handler:
    """Changing the session starts its time again, so change it once on each day of use."""

    def middleware(request: HttpRequest) -> HttpResponse:
        today = timezone.now().date().isoformat()
        if _is_page(request) and request.user.is_authenticated and request.session.get("renewed") != today:
            request.session["renewed"] = today
        return get_response(request)

    return middleware


def page_not_found(get_response: Handler) -> Handler:
    """A browser at a wrong address gets a page, and programs get their problem document."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if request.resolver_match is None and _is_page(request) and "text/html" in request.headers.get("Accept", ""):
            return message_page(request, "Not found", "There is no page at this address.", status=404)
        return response

    return middleware


def plain_refusals(get_response: Handler) -> Handler:
    """A page's script gets a problem document in words for people, and a browser gets a page in place of one."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if response.get("Content-Type") != PROBLEM_TYPE or not response.content:
            return response
        if request.headers.get("Lifelog-Wording") == "plain":
            problem = json.loads(response.content)
            is_stale = problem["detail"].startswith("CSRF")  # the same request can succeed from a newer page
            response.content = json.dumps(problem_in_words(problem) | {"is_stale_page": is_stale})
            response["Content-Length"] = len(response.content)
        elif _is_browsing(request):
            # Rendered for nobody, since the database may be what failed.
            text = problem_in_words(json.loads(response.content))["detail"]
            page = render_to_string("web/message.html", {"title": "That did not work", "text": text, "is_bare": True})
            return HttpResponse(page, status=response.status_code)
        return response

    return middleware


class PageRates(MiddlewareMixin):
    """The API's rate limits for the pages and the admin, and a page that explains a refusal or a lock-out."""

    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        try:
            if _is_page(request):
                with suppress(Resolver404):  # an address that leads nowhere counts too
                    request.resolver_match = resolve(request.path_info)
                rate_check(request)
        except Throttled as refusal:
            return self.process_exception(request, refusal)
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, Throttled):
            return None
        response = message_page(request, "Try again later", plain(str(error.detail)), status=429)
        response["Retry-After"] = getattr(error, "wait", None) or 1
        return response


def _is_browsing(request: HttpRequest) -> bool:
    """A link in a page may lead into the API, as the export's does."""
    is_link = request.path.startswith("/v1/") and request.headers.get("Sec-Fetch-Mode") == "navigate"
    return "text/html" in request.headers.get("Accept", "") and (is_link or _is_page(request))


def _is_page(request: HttpRequest) -> bool:
    return not request.path.startswith(("/v1/", "/api/", "/pebble", "/healthz"))
