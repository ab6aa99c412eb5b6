"""The what-if pages. Their script sends what is asked to the API."""

from collections import defaultdict
from datetime import timedelta
from typing import Any

from django.http import HttpResponse

from lifelog.accounts.access import Action
from lifelog.diary.ledgers import ledger_in_hindsight
from lifelog.diary.therapies import therapy_records
from lifelog.diary.timelines import ledger_between
from lifelog.insights.periods import Span
from lifelog.simulations.fits import fit_looked_for, fit_report
from lifelog.web.views.visit import Visit, patient_page
from predictors.glucose_model.inputs import EXERCISE_LEVELS
from predictors.glucose_model.plans import last_round, usual_pump_rate
from predictors.timeline import Timeline, to_datetime, to_minutes
from simulation.basal_profiles import SHORTER_NPH_BRANDS
from simulation.insulin import BOLUS, DEFAULT_PRODUCTS, LONG_ACTING, Dose, product_key

HOURS = [(hours, f"{hours} hours") for hours in (3, 6, 12, 24)]
INTENSITIES = [(name, name.capitalize()) for name in EXERCISE_LEVELS]
PREMIXES = {"rapid": (25, 30, 50), "regular": (30, 40, 50)}
SLOW_PRODUCTS = [
    ("glargine", "Glargine U100 (Lantus)"),
    ("glargine_u300", "Glargine U300 (Toujeo)"),
    ("degludec", "Degludec (Tresiba)"),
    ("detemir", "Detemir (Levemir)"),
    ("nph", "NPH (Humulin N)"),
    ("Insulatard", "NPH (Insulatard, Insuman Basal)"),
    *((f"{fast}_mix_{share}", f"Premix, {share}% {fast}") for fast, shares in PREMIXES.items() for share in shares),
    ("degludec_mix_30", "Premix with degludec (Ryzodeg)"),
]
KINDS = [
    ("", "what_if", "Next hours"),
    ("/past", "what_if_past", "A past day"),
    ("/basal", "what_if_basal", "Basal insulin"),
]
MEAL = "meal"
ENTRY_NAMES = {MEAL: "Meal (g)", BOLUS: "Mealtime insulin (units)", LONG_ACTING: "Long-acting insulin (units)"}
DAY_COUNTS = [(1, "The most usual day"), (3, "The 3 most usual days"), (7, "The last 7 days")]
INJECTION_ROWS = 2


@patient_page(Action.SIMULATE)
def form(visit: Visit) -> HttpResponse:
    return _render(visit, "what_if", hours=HOURS, intensities=INTENSITIES, products=SLOW_PRODUCTS)


@patient_page(Action.SIMULATE)
def past(visit: Visit) -> HttpResponse:
    """A day's meals and doses, each of which can be changed."""
    day = visit.asked["date"] or visit.today - timedelta(days=1)
    span = Span.of_days(day, day, visit.patient.zone)
    ledger = ledger_in_hindsight(visit.patient, start=to_datetime(span.start_min), end=to_datetime(span.end_min))
    amounts: dict[tuple[float, str], float] = defaultdict(float)
    for meal in ledger.meals:
        amounts[meal.time_min, MEAL] += meal.carbs_g
    for dose in (each for each in ledger.doses if not each.automatic):
        amounts[dose.time_min, dose.kind] += dose.units
    entries = [
        {"time": to_datetime(at), "kind": kind, "name": ENTRY_NAMES[kind], "amount": round(amount, 2)}
        for (at, kind), amount in sorted(amounts.items())
        if span.start_min <= at < span.end_min
    ]
    return _render(visit, "what_if_past", day=day, start=to_datetime(span.start_min), entries=entries, hours=HOURS[1:])


@patient_page(Action.SIMULATE)
def basal(visit: Visit) -> HttpResponse:
    """The first profile starts out as the person's present one."""
    patient, now, now_min = visit.patient, visit.now, to_minutes(visit.now)
    timeline = ledger_between(patient, start=now - timedelta(days=2), end=now).onto(Timeline())
    injections = [
        (f"{to_datetime(dose.time_min).astimezone(patient.zone):%H:%M}", dose.units, _listed_product(dose))
        for dose in last_round(timeline, now_min)
    ]
    schedules = [record.basal for record in therapy_records(patient, start=now, end=now) if record.basal is not None]
    rate = usual_pump_rate(timeline.basal_rates, now_min)
    pump = [] if rate is None else (schedules and schedules[-1]) or [{"from": "00:00", "value": round(rate, 2)}]
    blank = [("", None, "glargine")] * INJECTION_ROWS
    profiles = [("A", (injections + blank)[: max(len(injections), INJECTION_ROWS)], pump), ("B", blank, [])]
    return _render(visit, "what_if_basal", profiles=profiles, products=SLOW_PRODUCTS, day_counts=DAY_COUNTS)


def _listed_product(dose: Dose) -> str:
    key = product_key(dose.product_name) or DEFAULT_PRODUCTS[dose.kind]
    return "Insulatard" if SHORTER_NPH_BRANDS.search(dose.product_name) and key == "nph" else key


def _render(visit: Visit, template: str, **context: Any) -> HttpResponse:
    fit = fit_report(fit_looked_for(patient=visit.patient, now=visit.now))
    return visit.render(template, tab="/what-if", fit=fit, kinds=KINDS, shown=template, **context)
