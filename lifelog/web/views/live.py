"""The present: the newest reading and what is expected next."""

from datetime import timedelta
from typing import Any

from django.http import HttpResponse

from lifelog.accounts.access import Action
from lifelog.alerts.models import Alert, AlertKind
from lifelog.detections.models import Suggestion
from lifelog.detections.selectors import open_suggestions
from lifelog.detections.serializers import words_of
from lifelog.forecasts.models import Forecast
from lifelog.insights.periods import Span
from lifelog.insights.reports.current import current
from lifelog.insights.selectors import comments_of
from lifelog.web.charts.history import Outlook, history_chart
from lifelog.web.views.diary import nutrient_rows
from lifelog.web.views.shell import user_of
from lifelog.web.views.visit import Visit, patient_page
from predictors.alert_policy import FRESH_MIN
from predictors.horizons import LOW_MG_DL
from predictors.timeline import to_minutes

BACK_AND_AHEAD = timedelta(hours=3)
ARROWS = {
    "falling_fast": "⇊",
    "falling": "↓",
    "falling_slowly": "↘",
    "steady": "→",
    "rising_slowly": "↗",
    "rising": "↑",
    "rising_fast": "⇈",
}


@patient_page()
def now(visit: Visit) -> HttpResponse:
    context = _live(visit) | {"suggestions": _suggestions(visit), "is_alerted": visit.may(Action.RECEIVE_ALERTS)}
    return visit.render("now", tab="", is_live=True, **context)


@patient_page()
def now_again(visit: Visit) -> HttpResponse:
    """The part of the page that live.js replaces."""
    return visit.render("parts/live", **_live(visit))


@patient_page(Action.LOG)
def suggestions(visit: Visit) -> HttpResponse:
    """Apart from the live view, so that a new reading does not wipe a correction that is being typed."""
    return visit.render("parts/suggestions", suggestions=_suggestions(visit))


def _suggestions(visit: Visit) -> list[tuple[Suggestion, str, str]]:
    return [(each, *words_of(each)) for each in open_suggestions(visit.patient, visit.now)]


def _live(visit: Visit) -> dict[str, Any]:
    patient, now_min = visit.patient, to_minutes(visit.now)
    reading = current(patient, visit.now)
    fresh = Forecast.objects.filter(patient=patient, based_on__gt=visit.now - timedelta(minutes=FRESH_MIN))
    forecast = fresh.order_by("-based_on").first()
    outlook, points, effects = Outlook(now_min), {}, None
    if forecast:
        points = {point["minutes"]: point for point in forecast.content["points"]}
        is_low = bool(reading and reading.mg_dl < LOW_MG_DL)
        low_at_min = None if is_low else _low_horizon(visit, forecast)
        outlook = Outlook(now_min, to_minutes(forecast.based_on), forecast.content["points"], low_at_min)
        effects = next(
            (e for e in forecast.content.get("explanation", {}).get("effects", ()) if e["minutes"] == 60), None
        )
    span = Span(visit.now - BACK_AND_AHEAD, visit.now + BACK_AND_AHEAD)
    return {
        "reading": reading,
        "arrow": ARROWS.get(reading.trend or "", "") if reading else "",
        "fresh_min": FRESH_MIN,
        "forecast": forecast and forecast.content,
        "outlook": outlook,
        "ahead": [points[minutes] for minutes in (30, 60, 120) if minutes in points],
        "effects": effects,
        "chart": history_chart(patient, span, visit.unit, outlook),
        "comment": comments_of(patient).exclude(author=user_of(visit.request)).first(),
        **nutrient_rows(visit, visit.today),
    }


def _low_horizon(visit: Visit, forecast: Forecast) -> float | None:
    """When the open warning expects the low, so that the two agree; or else when the forecast itself goes low."""
    warning = Alert.objects.filter(patient=visit.patient, kind=AlertKind.PREDICTED_LOW, resolved_at=None).first()
    if warning and warning.minutes_to_low:
        expected = [to_minutes(warning.updated_at) + warning.minutes_to_low]
    else:
        start = to_minutes(forecast.based_on)
        expected = [start + point["minutes"] for point in forecast.content["points"] if point["mg_dl"] < LOW_MG_DL]
    return max(expected[0], to_minutes(visit.now)) if expected else None
