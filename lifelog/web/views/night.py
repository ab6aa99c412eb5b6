"""The night screen: a bedside view that rings by itself, whatever becomes of the server."""

from datetime import datetime, timedelta
from typing import Any

from django.contrib.auth.decorators import login_required
from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from lifelog.accounts.access import Action, patients_of
from lifelog.accounts.models import Patient, User
from lifelog.alerts.models import Alert
from lifelog.alerts.selectors import alert_settings_of, as_seen_by
from lifelog.diary.models import Reading, ReadingKind
from lifelog.diary.selectors import newest_reading
from lifelog.insights.reports.current import described
from lifelog.insights.selectors import name_of
from lifelog.sharing.access_log import access_record
from lifelog.web.formatting import glucose
from lifelog.web.outlook import readings_to_show
from lifelog.web.views.live import ARROWS
from lifelog.web.views.shell import answers_in_words, user_of

MOST_PEOPLE = 8
WORN_WITHIN = timedelta(days=1)


@never_cache
@require_safe
@login_required
def screen(request: HttpRequest) -> HttpResponse:
    """It offers everyone whose alerts the user gets, and ticks those who wear a sensor."""
    lately = Reading.objects.filter(patient=OuterRef("pk"), kind=ReadingKind.CGM, time__gt=timezone.now() - WORN_WITHIN)
    patients = patients_of(user_of(request).pk, Action.RECEIVE_ALERTS).annotate(is_worn=Exists(lately))
    people = [
        {"id": each.pk, "name": name_of(each), "is_ticked": each.is_worn and place < MOST_PEOPLE}
        for place, each in enumerate(patients.select_related("login").order_by("-is_worn", "name", "created_at"))
    ]
    return render(request, "web/night.html", {"people": people, "most": MOST_PEOPLE})


@never_cache
@require_safe
@login_required
def state(request: HttpRequest) -> HttpResponse:
    """Straight from the diary, so that a low shows even with no alert. Someone no longer shared is left out."""
    user, now, asked = user_of(request), timezone.now(), set(request.GET.getlist("id")[:MOST_PEOPLE])
    allowed = patients_of(user.pk, Action.RECEIVE_ALERTS).select_related("login")
    patients = [each for each in allowed if str(each.pk) in asked]
    access_record(user_id=user.pk, patient_ids=[each.pk for each in patients])
    unit = request.session.get("unit", "")
    return JsonResponse({str(each.pk): _person(each, user, unit or each.display_unit, now) for each in patients})


def _person(patient: Patient, user: User, unit: str, now: datetime) -> dict[str, Any]:
    settings, sensor = alert_settings_of(patient).in_force(now, ()), newest_reading(patient, ReadingKind.CGM)
    reading, _ = readings_to_show(patient, settings)
    alerts = as_seen_by(user.pk, Alert.objects.filter(patient=patient, resolved_at=None)).select_related("patient")
    return {
        "sensor": sensor and {"id": sensor.pk, "age_ms": _ms(now - sensor.time)},
        "reading": reading
        and {
            "mg_dl": reading.mg_dl,
            "text": reading.flag.upper() if reading.flag else glucose(reading.mg_dl, unit),
            "unit": "" if reading.flag else unit,
            "arrow": ARROWS.get(described(reading, now).trend or "", ""),
            "level": settings.level(reading.mg_dl),
            "at_limit": bool(reading.flag),
            "age_ms": _ms(now - reading.time),
        },
        "alerts": [_alert(each, user, now) for each in alerts],
    }


def _alert(alert: Any, user: User, now: datetime) -> dict[str, Any]:
    return {
        "id": alert.pk,
        "kind": alert.kind,
        "urgent": alert.urgent,
        "message": alert.message,
        "answers": answers_in_words(alert, user),
        "alarm_count": alert.alarm_count,
        "snoozed_until": alert.snoozed_until,
        "quiet_ms": _ms(alert.snoozed_until - now) if alert.snoozed_until else 0,
    }


def _ms(duration: timedelta) -> int:
    return max(duration // timedelta(milliseconds=1), 0)
