"""What every page about one patient starts from."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property, wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from rest_framework.exceptions import APIException, ParseError

from lifelog.accounts.access import Action, patient_for, patients_of
from lifelog.accounts.models import Patient
from lifelog.insights.periods import Span
from lifelog.insights.selectors import name_of
from lifelog.sharing.access_log import access_record
from lifelog.web.forms import PeriodForm
from lifelog.web.plain_words import plain
from lifelog.web.views.shell import message_page, user_of

TABS = {
    "": "Now",
    "/day": "Day",
    "/overview": "Overview",
    "/compare": "Compare",
    "/meals": "Meals",
    "/patterns": "Patterns",
    "/plan": "Plan",
    "/what-if": "What if",
    "/settings": "Settings",
}
PERIOD_TABS = ("/overview", "/compare", "/meals", "/patterns")
REFUSALS = {400: "That period cannot be shown", 403: "Not allowed", 404: "Not found"}


@dataclass
class Visit:
    request: HttpRequest
    patient: Patient
    now: datetime

    @property
    def unit(self) -> str:
        return self.request.session.get("unit") or self.patient.display_unit

    @property
    def today(self) -> date:
        return self.now.astimezone(self.patient.zone).date()

    @cached_property
    def asked(self) -> dict[str, Any]:
        form = PeriodForm(self.request.GET, self.today)
        if not form.is_valid():
            raise ParseError(" ".join(str(error) for errors in form.errors.values() for error in errors))
        return form.cleaned_data

    @property
    def span(self) -> Span:
        return Span.of_days(self.asked["first"], self.asked["last"], self.patient.zone)

    def may(self, action: Action) -> bool:
        return patients_of(user_of(self.request).pk, action).filter(pk=self.patient.pk).exists()

    def render(self, template: str, *, tab: str | None = None, **context: Any) -> HttpResponse:
        patient, may_log = self.patient, self.may(Action.LOG)
        allowed = {"/settings": may_log, "/what-if": may_log or self.may(Action.SIMULATE)}
        shared = {
            "patient": patient,
            "name": name_of(patient),
            "base": f"/patients/{patient.pk}",
            "api": f"/v1/patients/{patient.pk}",
            "unit": self.unit,
            "now": self.now,
            "today": self.today,
            "may_log": may_log,
            "may_simulate": allowed["/what-if"],
            "may_advise": lambda: self.may(Action.ADVISE),
            "may_manage": lambda: self.may(Action.MANAGE),
            "tab": tab,
            "tabs": [(path, label, path in PERIOD_TABS) for path, label in TABS.items() if allowed.get(path, True)],
        }
        if tab in PERIOD_TABS:
            first, last = self.asked["first"], self.asked["last"]
            period = {"first": first, "last": last, "days": (last - first).days + 1}
            shared |= period | {"period": f"?first={first}&last={last}", "presets": (7, 14, 30, 90)}
        return render(self.request, f"web/{template}.html", shared | context)


def patient_page(action: Action = Action.VIEW) -> Callable[[Callable[..., HttpResponse]], Callable[..., HttpResponse]]:
    """Settle access, note the look, and show times on the patient's clock. Pages only read: changes go to the API."""

    def decorate(page: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
        @wraps(page)
        def view(request: HttpRequest, patient_id: str, **route: Any) -> HttpResponse:
            try:
                patient = patient_for(user_of(request), patient_id, action)
                access_record(user_id=user_of(request).pk, patient_ids=[patient.pk])
                with timezone.override(patient.zone):
                    return page(Visit(request, patient, timezone.now()), **route)
            except APIException as refusal:
                status = refusal.status_code
                return message_page(request, REFUSALS.get(status, "Refused"), plain(str(refusal.detail)), status=status)

        return never_cache(require_safe(login_required(view)))

    return decorate
