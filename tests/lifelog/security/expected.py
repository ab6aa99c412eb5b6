"""What each role gets from each route, written from the manual and not from the code.

A line is "METHODS PATH": outcome. Names in braces are the household's `ids`. A method with no line must be refused.
"""

import re

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import resolve

from tests.lifelog.clients import PASSWORD, ago
from tests.lifelog.security.household import MEAL, RECORDS, ROLES

TO_LOGIN = "to the login page"
NO_LOGIN = ("anonymous", "logged_out")
OUTSIDERS = ("stranger", "operator", "revoked")
SEEING = ("owner", "caregiver", "follower", "dietitian")
LOGGING = ("owner", "caregiver")
ADVISING = ("owner", "dietitian")
SIMULATING = ("owner", "caregiver", "dietitian")
ALERTED = ("owner", "caregiver", "follower")
OWNER = ("owner",)
EVERY_METHOD = "GET POST PUT PATCH DELETE"


def anyone(status=200, **exceptions):
    return dict.fromkeys(ROLES, status) | exceptions


def any_login(status=200, **exceptions):
    return anyone(status) | dict.fromkeys(NO_LOGIN, 401) | exceptions


def only(roles, status=200, **exceptions):
    """To an outsider the patient does not exist."""
    return any_login(404) | dict.fromkeys(SEEING, 403) | dict.fromkeys(roles, status) | exceptions


def page(outcomes):
    return outcomes | dict.fromkeys(NO_LOGIN, TO_LOGIN)


def with_secret(follower=200):
    """No token or cookie counts. The follower's secret is read-only; the stranger's is for their own diary."""
    return anyone(401, owner=200, stranger=200, follower=follower)


def sending(body, outcomes):
    return outcomes | {"body": body}


def showing_name(outcomes):
    """Whoever holds an invitation's link learns whose diary it is."""
    return outcomes | {"is_public": True}


def each_get(prefix, routes, outcomes):
    return {f"GET {prefix}{route}": outcomes for route in routes.split()}


P, PAGE = "/v1/patients/{patient}", "/patients/{patient}"
EMAIL, CONFIRMED = {"email": "owner@example.com"}, {"password": PASSWORD}
MOTION = {"time": ago(5), "rate_hz": 20, "accelerometer": [[0, 0, 1]] * 20, "accelerometer_unit": "g"}
NEW_PASSWORD = {"new_password": "another long password", "log_out_others": True}

ACCOUNTS = {
    "GET /healthz": anyone(503),  # no worker runs here
    **each_get("/v1/", "schema docs", anyone()),
    "POST /v1/auth/register": sending(CONFIRMED | {"email": "new@example.com", "timezone": "UTC"}, anyone(201)),
    "POST /v1/auth/login": sending(EMAIL | {"password": "a guess"}, anyone(401)),
    "POST /v1/auth/logout": any_login(204),
    "POST /v1/auth/password": sending(CONFIRMED | NEW_PASSWORD, any_login()),
    "POST /v1/auth/password/reset": sending(EMAIL, anyone(202)),
    "POST /v1/auth/password/reset/confirm": sending(NEW_PASSWORD | {"uid": "{uid}", "token": "a-guess"}, anyone(400)),
    **each_get("/v1/", "auth/tokens account patients following channels devices deliveries triage", any_login()),
    "POST /v1/auth/email/link": any_login(409),  # theirs are confirmed
    "POST /v1/auth/email/confirm": sending({"token": "{confirm_token}"}, any_login(400, owner=200)),
    "POST /v1/devices/renew": any_login(400),  # no push service is allowed here
    f"GET {P}/reach": only(ALERTED),
    "POST /v1/auth/tokens": any_login(201),
    "DELETE /v1/auth/tokens/{token}": any_login(404, owner=204),
    "POST /v1/account/delete": sending(CONFIRMED, any_login(204)),
    "POST /v1/patients": sending({"timezone": "UTC"}, any_login(201)),
    "POST /v1/devices": sending({"channel": "email"}, any_login(201, owner=200)),
    "POST /v1/devices/test": sending({"device": "{device}"}, any_login(409, owner=202)),
    "DELETE /v1/devices/{device}": any_login(404, owner=204),
    "GET /v1/invitations/{invitation_token}": showing_name(any_login()),
    "POST /v1/invitations/{invitation_token}/accept": showing_name(any_login(owner=409)),
}

DIARY = {
    line: outcomes
    for route, body in RECORDS.items()
    for line, outcomes in {
        f"GET {P}/{route}": only(SEEING),
        f"POST {P}/{route}": sending(body | {"time": ago(300)}, only(LOGGING, 201)),
        f"GET {P}/{route}/{{{route}}}": only(SEEING),
        f"PATCH {P}/{route}/{{{route}}}": sending(body, only(LOGGING)),
        f"DELETE {P}/{route}/{{{route}}}": only(LOGGING, 204),
    }.items()
}

OF_A_PATIENT = {
    f"GET {P}": only(SEEING),
    f"PATCH {P}": only(OWNER),
    "POST /v1/patients/{child}/delete": sending(CONFIRMED, only(OWNER, 204)),
    **each_get(P, "/invitations /access /looks /export /export/csv /uploader-secrets", only(OWNER)),
    f"POST {P}/invitations": sending({"role": "caregiver"}, only(OWNER, 201)),
    f"DELETE {P}/invitations/{{invitation}}": only(OWNER, 204),
    f"PATCH {P}/access/{{follower}}": sending({"role": "caregiver"}, only(OWNER)),
    f"PATCH {P}/access/me": sending({"alerts": "at_once"}, only(SEEING, owner=409)),
    f"DELETE {P}/access/{{follower}}": only(OWNER, 204, follower=204),
    **each_get(P, "/connections /connections/{connection}", only(OWNER)),
    f"POST {P}/connections": sending({"service": "libre", "username": "pat", "password": "x"}, only(OWNER, 201)),
    f"PATCH {P}/connections/{{connection}}": sending({"password": "another"}, only(OWNER)),
    f"DELETE {P}/connections/{{connection}}": only(OWNER, 204),
    f"POST {P}/uploader-secrets": sending({"name": "Phone"}, only(OWNER, 201)),
    f"DELETE {P}/uploader-secrets/{{secret}}": only(OWNER, 204),
    **each_get(P, "/forecast /alerts /alerts/{alert} /alerts/{alert}/deliveries /alert-settings", only(SEEING)),
    f"POST {P}/alerts/{{alert}}/acknowledge": only(ALERTED),
    f"PATCH {P}/alert-settings": only(OWNER),
    **each_get(P, "/foods /foods/{food} /own-foods /own-foods/{food} /saved-meals", only(SEEING)),
    **each_get(P, "/saved-meals/{saved_meal} /meals/{meals}/nutrition /nutrition/day /nutrition/targets", only(SEEING)),
    f"GET {P}/barcodes/5010251168577": only(LOGGING),
    f"PUT {P}/foods/{{food}}/gi": sending({"gi": 50}, only(LOGGING)),
    f"DELETE {P}/foods/{{food}}/gi": only(LOGGING, 204),
    f"POST {P}/own-foods": sending({"name": "Soup", "carbs_g": 5}, only(LOGGING, 201)),
    f"PATCH {P}/own-foods/{{food}}": only(LOGGING),
    f"DELETE {P}/own-foods/{{food}}": only(LOGGING, 204),
    f"POST {P}/saved-meals": sending(MEAL, only(LOGGING, 201)),
    f"PATCH {P}/saved-meals/{{saved_meal}}": only(LOGGING),
    f"DELETE {P}/saved-meals/{{saved_meal}}": only(LOGGING, 204),
    f"POST {P}/saved-meals/{{saved_meal}}/log": sending({"time": ago(300)}, only(LOGGING, 201)),
    f"POST {P}/meals/preview": sending(MEAL, only(SEEING)),
    f"PATCH {P}/nutrition/targets": only(ADVISING),
    **each_get(P, "/imports /imports/{import}", only(LOGGING)),
    f"POST {P}/imports": only(LOGGING, 202) | {"form": lambda: {"file": SimpleUploadedFile("log.csv", b"time")}},
    f"POST {P}/imports/{{import}}/undo": only(LOGGING, 202),
    f"POST {P}/imports/{{import}}/confirm": only(LOGGING, 202),
    f"POST {P}/imports/{{import}}/preview": only(LOGGING, 409),  # it is done, and no preview
    f"DELETE {P}/imports/{{import}}": only(LOGGING, 409),
    **each_get(P, "/changes /metrics /current /curves /comments /totals /unknown-products", only(SEEING)),
    f"POST {P}/unknown-products": sending({"product": "none such", "counts_as": "rapid"}, only(LOGGING, 400)),
    **each_get(P, "/insights/overview /insights/meals /insights/patterns", only(SEEING)),
    f"POST {P}/comments": sending({"text": "Well done"}, only(ADVISING, 201)),
    f"DELETE {P}/comments/{{comment}}": only(ADVISING, 204),
    **each_get(P, "/suggestions /suggestions/{suggestion}", only(LOGGING)),
    f"POST {P}/suggestions/{{suggestion}}/confirm": only(LOGGING),
    f"POST {P}/suggestions/{{suggestion}}/dismiss": only(LOGGING),
    **each_get(P, "/meals/{meals}/photo /logging-settings", only(SEEING)),
    f"PUT {P}/meals/{{meals}}/photo": only(LOGGING, 400),  # let in, and told that JSON is no picture
    f"DELETE {P}/meals/{{meals}}/photo": only(LOGGING, 204),
    f"PATCH {P}/logging-settings": only(LOGGING),
    f"POST {P}/wrist-motion": sending(MOTION, only(LOGGING, 202)),
    f"POST {P}/simulations": only(SIMULATING, 202),
    f"POST {P}/simulations/replay": only(SIMULATING, 400),
    f"POST {P}/simulations/comparison": only(SIMULATING, 400),
    **each_get(P, "/simulations/{simulation} /glucose-model", only(SIMULATING)),
}

DIETITIAN = ("dietitian",)
CLINIC = {
    "POST /v1/kept-records": sending({"name": "Rae", "timezone": "UTC"}, any_login(201)),
    "POST /v1/patients/{kept}/hand-over": any_login(404, dietitian=201),
    "DELETE /v1/patients/{kept}/hand-over": any_login(404, dietitian=204),
    f"POST DELETE {P}/hand-over": only(()),
    f"POST {P}/join": only(OWNER, 409),
    f"GET {P}/private-notes": only(DIETITIAN),
    f"POST {P}/private-notes": sending({"text": "Review in May"}, only(DIETITIAN, 201)),
    "GET /v1/private-notes": any_login(),
    "PATCH /v1/private-notes/{private_note}": any_login(404, dietitian=200),
    "DELETE /v1/private-notes/{private_note}": any_login(404, dietitian=204),
    **each_get("/", "notes notes.csv", page(anyone())),
    f"GET {PAGE}/notes": page(only(DIETITIAN)),
    f"GET {PAGE}/hand-over": page(only(())),
    "GET /patients/{kept}/hand-over": page(any_login(404, dietitian=200)),
}

NIGHTSCOUT = {
    **{
        line: outcomes
        for name in ("entries", "treatments", "devicestatus", "activity", "profile")
        for line, outcomes in {
            f"GET /api/v1/{name}.json?count=100": with_secret(),
            f"POST PUT /api/v1/{name}.json?count=100": sending({"created_at": ago(1)}, with_secret(follower=401)),
            f"DELETE /api/v1/{name}.json?find[notes][$exists]=true": with_secret(follower=401),
        }.items()
    },
    f"{EVERY_METHOD} /api/v1/status.json": with_secret(),
    f"{EVERY_METHOD} /api/v1/experiments/test": with_secret(follower=401),
    f"{EVERY_METHOD} /api/v1/verifyauth": anyone(),
}

PAGES = {
    "GET /": page(anyone(302)),
    **each_get("/", "login signup password/reset manifest.webmanifest service-worker.js offline", anyone()),
    "POST /login": anyone(),
    "POST /signup": anyone(),
    "POST /password/reset": anyone(),
    "POST /logout": anyone(TO_LOGIN),
    "GET POST /password": page(anyone()),
    "GET POST /password/reset/{uid}/{reset_token}": anyone(302),
    "GET POST /password/reset/{uid}/a-guess": anyone(),
    "GET /invitations/{invitation_token}": showing_name(anyone()),
    "POST /invitations/{invitation_token}": page(anyone(302, owner=409)),
    **each_get("/account/", "access csrf", page(anyone())),
    "GET POST /email/confirm/{confirm_token}": anyone(),
    "GET POST /email/confirm/a-guess": anyone(404),
    "GET POST /email/stop/a-guess": anyone(404),
    "POST /preferences": page(anyone(302)),
    **each_get("/", "account alerts patients night night/state", page(anyone())),
    f"GET {PAGE}": page(only(SEEING)),
    **each_get(PAGE, "/live /day /days /overview /compare /meals /patterns /plan /report.pdf", page(only(SEEING))),
    **each_get(
        PAGE,
        "/log/meals /log/meals/{meals} /settings /settings/import /settings/therapy /suggestions",
        page(only(LOGGING)),
    ),
    **each_get(PAGE, "/kit /settings/logging", page(only(LOGGING))),
    **each_get(PAGE, "/what-if /what-if/past /what-if/basal /what-if/{simulation}", page(only(SIMULATING))),
    **each_get(f"{PAGE}/settings", "/alerts /sharing /connections /uploaders /data", page(only(OWNER))),
    f"GET {PAGE}/start": page(only(OWNER)),
    f"POST {PAGE}/start/answer": page(only(OWNER, 302)),
}

FOR_OPERATORS = page(anyone(403, operator=200))
OPERATIONS = {
    "GET /metrics": anyone(401),  # no login will do, only its own token
    f"{EVERY_METHOD} OPTIONS /admin": anyone(302),
    **each_get("/admin/", "accounts/ jsi18n/ accounts/membership/ imports/import/ admin/logentry/", FOR_OPERATORS),
    **each_get("/admin/accounts/user", "/ /add/ /{follower}/history/ /{follower}/change/", FOR_OPERATORS),
    **each_get("/admin", "/ /delivery/device/ /delivery/delivery/", FOR_OPERATORS),
    "GET /admin/password": FOR_OPERATORS | {"operator": 302},
    "POST /admin/logout/": FOR_OPERATORS | {"operator": TO_LOGIN},
}

EXPECTED = ACCOUNTS | DIARY | OF_A_PATIENT | CLINIC | NIGHTSCOUT | PAGES | OPERATIONS


def real_ids(household):
    """For each path of the OpenAPI document, parameters that name something of the household's."""
    matches = [resolve(line.split()[-1].format(**household.ids)) for line in reversed(EXPECTED) if " /v1/" in line]
    return {
        "/" + re.sub(r"<\w+:(\w+)>", r"{\1}", match.route): {name: str(value) for name, value in match.kwargs.items()}
        for match in matches
    }
