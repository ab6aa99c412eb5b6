"""Looking back: the triage list, and a patient's period."""

from datetime import datetime, timedelta
from typing import Any
from uuid import uuid4

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from lifelog.api.kinds_of_work import Work, does
from lifelog.foods.nutrition import targets_of
from lifelog.insights.periods import Span
from lifelog.insights.reports.meals import DiaryEntry, meal_report
from lifelog.insights.reports.overview import overview
from lifelog.insights.reports.patterns import patterns
from lifelog.insights.reports.triage import TriageRow, triage
from lifelog.insights.selectors import comments_of, readings_in
from lifelog.web import formatting, meal_diary
from lifelog.web.charts import profiles
from lifelog.web.charts.svg import bands_svg
from lifelog.web.forms import UNIT_CHOICES, zone_choices
from lifelog.web.pdf import clinic_report
from lifelog.web.views.shell import user_of
from lifelog.web.views.visit import Visit, patient_page
from predictors.insights.foods import most_and_least
from predictors.insights.triage import is_enough
from predictors.timeline import to_datetime
from simulation.units import MG_DL

DAYS_DRAWN, MEALS_A_PAGE, LOWS_A_PAGE = 14, 30, 20
CIRCUMSTANCES = {
    "after_bolus": "Within 4 hours of a bolus",
    "after_bolus_without_meal": "Within 4 hours of a bolus, with no meal logged",
    "after_exercise": "After exercise or many steps",
    "night": "Night",
    "morning": "Morning",
    "afternoon": "Afternoon",
    "evening": "Evening",
}


@never_cache
@require_safe
@login_required
def triage_page(request: HttpRequest) -> HttpResponse:
    """In the reader's unit, not each patient's: a column is read down."""
    now, user = timezone.now(), user_of(request)
    unit = request.session.get("unit") or (user.own_patient.display_unit if user.own_patient else MG_DL)
    rows = triage(user, now).results
    context = {
        "rows": [_triage_cells(row, unit, now) for row in rows],
        "flagged": sum(bool(row.concerns) for row in rows),
        "unit": unit,
        "units": UNIT_CHOICES,
        "zones": zone_choices,
    }
    return render(request, "web/triage.html", context)


def _triage_cells(row: TriageRow, unit: str, now: datetime) -> dict[str, Any]:
    """Worded here, since filters for 500 rows would take most of the page's time."""
    cells: dict[str, Any] = {"id": str(row.patient_id), "name": row.name, "concerns": row.concerns}
    if metrics := row.metrics:
        percents, change = formatting.band_percents(metrics), row.change_in_range_points
        enough = is_enough(metrics)  # beside a fortnight's shares, those of two hours would mislead
        cells |= {
            "bands": bands_svg(percents) if enough else "",
            "in_range": formatting.number(metrics.percent_in_range if enough else None, 0, "%"),
            "change": "" if change is None else f"{change:+z.0f}",
            "below": formatting.number(sum(percents[:2]) if enough else None, 1, "%"),
            "mean": f"{formatting.glucose(metrics.mean_mg_dl, unit)} {unit}" if enough else formatting.UNKNOWN,
            "wear": formatting.number(metrics.wear_percent, 0, "%"),
            "read": formatting.ago(to_datetime(row.last_reading_min), now) if row.last_reading_min else "never",
        }
    return cells


def _figures(visit: Visit, span: Span) -> dict[str, Any]:
    report, unit = overview(visit.patient, span, visit.now), visit.unit
    return {
        "report": report,
        "metrics": report.metrics,
        "band_figures": formatting.band_figures(report.metrics, unit),
        "glucose_figures": formatting.glucose_figures(report.metrics, unit),
        "episode_figures": formatting.episode_figures(report),
        "nutrition_figures": formatting.nutrition_figures(report, targets_of(visit.patient)),
        "log_figures": formatting.log_figures(report, unit),
        "profile": profiles.profile_chart(report.profile, unit),
    }


@patient_page()
def overview_page(visit: Visit) -> HttpResponse:
    patient, figures = visit.patient, _figures(visit, visit.span)
    days = figures["report"].days[-DAYS_DRAWN:]
    sensor = readings_in(patient, Span.of_days(days[0].date, days[-1].date, patient.zone))
    drawn = [(day, profiles.small_day_chart(patient, sensor, day.date)) for day in days]
    has_own_target = (round(patient.target_low_mg_dl), round(patient.target_high_mg_dl)) != (70, 180)
    return visit.render("overview", tab="/overview", drawn_days=drawn, has_own_target=has_own_target, **figures)


@patient_page()
def compare(visit: Visit) -> HttpResponse:
    first, last = visit.asked["first"], visit.asked["last"]
    before = visit.asked["before"] or first - timedelta(days=1)
    periods = [(before - (last - first), before), (first, last)]
    earlier, later = (_figures(visit, Span.of_days(*days, visit.patient.zone)) | {"days": days} for days in periods)
    headings = {
        "band_figures": f"Time in ranges ({visit.unit})",
        "glucose_figures": "Glucose",
        "episode_figures": "Episodes",
        "nutrition_figures": "Food on a logged day",
        "log_figures": "Insulin and activity",
    }
    groups = [(heading, list(zip(earlier[name], later[name], strict=True))) for name, heading in headings.items()]
    return visit.render("compare", tab="/compare", sides=[earlier, later], groups=groups, before=before)


@patient_page()
def meals(visit: Visit) -> HttpResponse:
    report = meal_report(visit.patient, visit.span)
    choice = meal_diary.MealChoice(visit.request.GET, visit.unit)
    page = Paginator(choice.chosen(report.entries, visit.patient.zone), MEALS_A_PAGE).get_page(
        visit.request.GET.get("page")
    )
    return visit.render(
        "meals",
        tab="/meals",
        report=report,
        page=page,
        choice=choice,
        diary=[_meal_row(each) for each in page],
        type_chart=report.response_type and profiles.response_type_chart(report.response_type, visit.unit),
        foods=most_and_least(report.foods),
        whole_meals=most_and_least(report.meals),
    )


def _meal_row(entry: DiaryEntry) -> tuple[Any, ...]:
    chart = entry.response and profiles.small_response_chart(entry.response.curve_mg_dl)
    return entry, chart, [meal_diary.carbs(entry), *meal_diary.other_nutrients(entry)], meal_diary.dosing(entry)


@patient_page()
def patterns_page(visit: Visit) -> HttpResponse:
    report = patterns(visit.patient, visit.span, visit.now)
    return visit.render(
        "patterns",
        tab="/patterns",
        report=report,
        page=Paginator(report.lows, LOWS_A_PAGE).get_page(visit.request.GET.get("page")),
        circumstances=[(CIRCUMSTANCES[each.name], each) for each in report.circumstances],
        sensitivity=profiles.sensitivity_chart(report.sensitivity, visit.unit),
        correlations=[
            each for each in report.correlations if (each.first, each.second) != ("glucose", "next_hour_change")
        ],
    )


@patient_page()
def plan(visit: Visit) -> HttpResponse:
    targets = targets_of(visit.patient)
    labels = {name: f"{label} ({unit})" for name, (label, unit) in formatting.NUTRIENTS.items()}
    rows = [
        (name, label, getattr(targets, name)) for name, label in (labels | {"glycemic_load": "Glycemic load"}).items()
    ]
    page = Paginator(comments_of(visit.patient), 50).get_page(visit.request.GET.get("page"))
    return visit.render("plan", tab="/plan", targets=rows, comments=page, page=page, new_id=uuid4())


@does(get=Work.DOWNLOAD)
@patient_page()
def report_pdf(visit: Visit) -> HttpResponse:
    file_name = f"lifelog-{visit.asked['first']}-to-{visit.asked['last']}.pdf"
    return HttpResponse(
        clinic_report(visit.patient, visit.span, unit=visit.unit, now=visit.now),
        content_type="application/pdf",
        headers={"Content-Disposition": f'attachment; filename="{file_name}"'},
    )
