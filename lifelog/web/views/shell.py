"""What surrounds every page: navigation, open alerts, preferences, errors, and the parts of an installable app."""

from contextlib import suppress
from datetime import timedelta
from typing import Any, cast
from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.templatetags.static import static
from django.utils import timezone
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from lifelog.accounts.access import Action, patients_of
from lifelog.accounts.models import User
from lifelog.alerts.models import Alert
from lifelog.alerts.selectors import as_seen_by
from lifelog.diary.models import InsulinDose, Reading, ReadingKind
from lifelog.habits.amounts import LOW_ALERTS, Treatment, usual_treatment
from lifelog.insights.selectors import name_of
from predictors.alerts.rules import snooze_rule
from simulation.units import MG_DL, MMOL_L

PREFERENCES = {"theme": ("", "light", "dark"), "unit": ("", MG_DL, MMOL_L)}  # blank: the device's, or the patient's
SNOOZES_OFFERED_MIN = (15, 30, 60, 120, 480)
SHORTCUTS = ("meals", "insulin")
IN_USE_WITHIN, IN_USE_FROM_DOSES = timedelta(days=30), 5


def user_of(request: HttpRequest) -> User:
    return cast(User, request.user)


def shell_context(request: HttpRequest) -> dict[str, Any]:
    user = getattr(request, "user", None)
    if not (user and user.is_authenticated):
        return {}
    # Callables, so that a fragment pays for none of these.
    return {
        "theme": request.session.get("theme", ""),
        "server_ms": round(1000 * timezone.now().timestamp()),
        "sees_others": lambda: patients_of(user.pk, Action.VIEW).exclude(login=user).exists(),
        "gets_alerts": lambda: patients_of(user.pk, Action.RECEIVE_ALERTS).filter(diary__revision__gt=0).exists(),
        "open_alerts": lambda: _open_alerts(user),
    }


def _open_alerts(user: User) -> list[dict[str, Any]]:
    alerts = Alert.objects.filter(patient__in=patients_of(user.pk, Action.RECEIVE_ALERTS), resolved_at=None)
    return [
        {
            "alert": alert,
            "whose": "" if alert.patient_id == user.own_patient_id else name_of(alert.patient),
            "answers": answers_in_words(alert, user),
            "treatment": _treatment(alert, user),
            "quiet_min": _quiet_min(alert),
            "snoozes_min": [
                each for each in SNOOZES_OFFERED_MIN if each <= snooze_rule(alert.kind, alert.urgent).longest_min
            ][-2:],
        }
        for alert in sorted(as_seen_by(user.pk, alerts).select_related("patient"), key=_most_pressing_first)
    ]


def _treatment(alert: Alert, user: User) -> Treatment | None:
    is_offered = alert.kind in LOW_ALERTS and patients_of(user.pk, Action.LOG).filter(pk=alert.patient_id).exists()
    return usual_treatment(alert.patient, timezone.now()) if is_offered else None


def answers_in_words(alert: Any, user: User) -> list[str]:
    """Of an alert from `as_seen_by`. Times are on the patient's clock."""
    return [each.in_words(alert.patient.zone, to=user) for each in alert.answers]


def _quiet_min(alert: Any) -> float:
    return max((alert.snoozed_until - timezone.now()).total_seconds() / 60, 1) if alert.snoozed_until else 0


def _most_pressing_first(alert: Any) -> tuple[Any, ...]:
    return bool(alert.snoozed_until), not alert.urgent, "low" not in alert.kind, alert.raised_at


def message_page(request: HttpRequest, title: str, text: str, *, status: int) -> HttpResponse:
    return render(request, "web/message.html", {"title": title, "text": text}, status=status)


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    text = "The form was too old, or came from another site. Go back, reload the page and try again."
    return message_page(request, "Not sent", text, status=403)


def next_url(request: HttpRequest) -> str:
    """Where the request asks to go on to, if that is on this site."""
    url = request.POST.get("next") or request.GET.get("next", "")
    return url if url.startswith("/") and url_has_allowed_host_and_scheme(url, allowed_hosts=None) else "/"


@never_cache
@require_safe
@login_required
def home(request: HttpRequest) -> HttpResponse:
    """`log` names a form to go on to, for the installed app's shortcuts."""
    patient_id, form = home_patient_id(request), request.GET.get("log")
    if patient_id is None:
        return redirect("/patients")
    base = "/patients/me" if patient_id == user_of(request).own_patient_id else f"/patients/{patient_id}"
    return redirect(f"{base}/log/{form}" if form in SHORTCUTS else base)


def home_patient_id(request: HttpRequest) -> UUID | None:
    """The diary chosen on this device; else your own if it is in use; else the one person you look after or follow.

    A parent's own diary is not in use for a note, a fingerstick or a meal that was logged there by mistake.
    """
    user = user_of(request)
    visible = patients_of(user.pk, Action.VIEW)
    if chosen := request.session.get("home") and visible.filter(pk=request.session["home"]).first():
        return chosen.pk
    if not visible.exclude(login=user).exists() or _is_in_use(user.own_patient_id):
        return user.own_patient_id
    kept = patients_of(user.pk, Action.HAND_OVER)  # a dietitian's home is the list
    for action in (Action.LOG, Action.RECEIVE_ALERTS):
        cared_for = patients_of(user.pk, action).exclude(login=user).exclude(pk__in=kept)
        if others := list(cared_for.values_list("pk", flat=True)[:2]):
            return others[0] if len(others) == 1 else None
    return user.own_patient_id if visible.filter(login=user, diary__revision__gt=0).exists() else None


def _is_in_use(patient_id: UUID | None) -> bool:
    lately = {"patient": patient_id, "time__gte": timezone.now() - IN_USE_WITHIN}
    streams = Reading.objects.filter(kind=ReadingKind.CGM, **lately).exists()
    return streams or InsulinDose.objects.filter(**lately)[:IN_USE_FROM_DOSES].count() == IN_USE_FROM_DOSES


@never_cache
@require_safe
@login_required
def alerts(request: HttpRequest) -> HttpResponse:
    return render(request, "web/parts/alerts.html")


@require_POST
@login_required
def preferences(request: HttpRequest) -> HttpResponse:
    for name, allowed in PREFERENCES.items():
        if request.POST.get(name) in allowed:
            request.session[name] = request.POST[name]
    with suppress(ValueError):
        request.session["home"] = str(UUID(request.POST.get("home", "")))
    return redirect(next_url(request))


@require_safe
def manifest(request: HttpRequest) -> HttpResponse:
    icons = [
        {"src": static(f"web/icon-{size}.png"), "sizes": f"{size}x{size}", "type": "image/png", "purpose": purpose}
        for size in (192, 512)
        for purpose in ("any", "maskable")
    ]
    app = {"name": "Lifelog", "short_name": "Lifelog", "start_url": "/", "display": "standalone", "icons": icons}
    shortcuts = [{"name": f"Log {name}", "url": f"/?log={name}"} for name in SHORTCUTS]
    colours = {"theme_color": "#14507a", "background_color": "#f4f6f8"}
    return JsonResponse(app | colours | {"shortcuts": shortcuts}, content_type="application/manifest+json")
