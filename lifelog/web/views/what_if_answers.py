"""A finished simulation, as the part of the page that the what-if pages ask for."""

import math
from datetime import date, datetime, timedelta
from operator import itemgetter
from typing import Any
from uuid import UUID

from django.http import HttpResponse

from lifelog.accounts.access import Action
from lifelog.alerts.models import Alert
from lifelog.simulations.models import UNFINISHED, Simulation, SimulationKind, SimulationStatus
from lifelog.simulations.selectors import simulation_of
from lifelog.web.charts.what_if import PROFILE_STYLES, comparison_chart, until_a_low_turns, what_if_chart
from lifelog.web.views.visit import Visit, patient_page
from predictors.alerts.kinds import LOWS, PREDICTED_LOW
from predictors.insights.metrics import LOW_MG_DL
from predictors.timeline import to_datetime


@patient_page(Action.SIMULATE)
def result(visit: Visit, simulation_id: UUID) -> HttpResponse:
    """Empty until the simulation has finished."""
    job = simulation_of(visit.patient, simulation_id)
    if job.status in UNFINISHED:
        return HttpResponse(status=204)
    if job.result is None or job.status == SimulationStatus.FAILED:
        return visit.render(
            "parts/what_if", refusal=(job.result or {}).get("error", "The simulation failed. Try again.")
        )
    # The fit may have changed since the form was shown.
    if not job.result["fit"]["covers_doses"] and _tries_insulin(job):
        return visit.render("parts/what_if", refusal="Changes of dose need a good personal fit. Reload the page.")
    if job.kind == SimulationKind.COMPARISON:
        days, chart = map(date.fromisoformat, job.result["days"]), comparison_chart(job.result["profiles"], visit.unit)
        rows = zip(PROFILE_STYLES, job.result["profiles"], strict=False)
        return visit.render("parts/what_if", result=job.result, days=list(days), rows=list(rows), chart=chart)
    if job.kind == SimulationKind.REPLAY:
        return _curves(visit, job.result, job.result["points"], to_datetime(job.plan["start"]), is_past=True)
    if Alert.objects.filter(patient=visit.patient, kind__in=(*LOWS, PREDICTED_LOW), resolved_at=None).exists():
        refusal = "Glucose is low, or may be soon. A low needs treating; try the what-if again once it is over."
        return visit.render("parts/what_if", refusal=refusal)
    return _curves(visit, job.result, until_a_low_turns(job.result["points"]), job.created_at, is_past=False)


def _tries_insulin(job: Simulation) -> bool:
    plans = (job.plan["planned"], job.plan["unchanged"]) if job.kind == SimulationKind.PLAN else (job.plan,)
    return any(plan.get(name) for plan in plans for name in ("insulin", "basal_rates", "profiles"))


def _curves(
    visit: Visit, answer: dict[str, Any], points: list[dict[str, float]], start: datetime, *, is_past: bool
) -> HttpResponse:
    shown = [point for point in points if not math.isnan(point["mg_dl"])]
    extremes = [
        (name, point["mg_dl"], start + timedelta(minutes=point["minutes"]))
        for name, extreme in (("lowest", min), ("highest", max))
        for point in [extreme(shown, key=itemgetter("mg_dl"))]
    ]
    return visit.render(
        "parts/what_if",
        result=answer,
        extremes=extremes,
        may_go_low=min(point["lower_mg_dl"] for point in answer["points"]) < LOW_MG_DL,
        start=start,
        is_past=is_past,
        chart=what_if_chart(points, visit.unit, start.astimezone(visit.patient.zone) if is_past else None),
        is_cut_short=any(math.isnan(point["mg_dl"] + point["unchanged_mg_dl"]) for point in points),
    )
