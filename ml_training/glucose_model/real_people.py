"""The personal fit and the what-if, as they are served, on real diaries."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np

from ml_training.datasets import Person, azt1d
from ml_training.glucose_model.stretches import fortnights
from ml_training.report import Figures, flat, print_table
from predictors.glucose_model.anchors import grams_per_unit
from predictors.glucose_model.band import Margins, band_width
from predictors.glucose_model.body import TYPICAL_WEIGHT_KG
from predictors.glucose_model.estimation import anchored
from predictors.glucose_model.fitting import (
    AHEAD_MIN,
    EVERY_MIN,
    FIT_DAYS,
    LEAST_DOSES,
    TooLittleData,
    drift,
    fit_person,
    halves,
)
from predictors.glucose_model.history import History
from predictors.glucose_model.inputs import Span
from predictors.glucose_model.population import Typical
from predictors.glucose_model.trials import Foresee, Trials
from predictors.timeline import Timeline
from simulation.palumbo import STEP_MIN
from simulation.units import MINUTES_PER_DAY as DAY

DAYS_IN_USE = 3


def score_held_out(people: list[Person], population: dict[int, Typical], foresee: Foresee) -> Figures:
    by_type = defaultdict(list)
    for person in people:
        typical = population[person.diabetes_type]
        if scores := [
            each for timeline, _ in fortnights(person) if (each := scores_in_use(timeline, typical, foresee))
        ]:
            by_type[f"Type {person.diabetes_type}"].append(mean_of(scores))
    rows = {name: {"people": len(scores)} | with_ratios(mean_of(scores)) for name, scores in sorted(by_type.items())}
    if rows:
        columns = {
            key: {name: row.get(key, np.nan) for name, row in rows.items()} for row in rows.values() for key in row
        }
        print_table(
            "REAL held-out people: mean error in mg/dL over 4 hours, and the share in the band over 24", columns
        )
    return {"people": sum(map(len, by_type.values()))} | flat(rows)


def scores_in_use(
    timeline: Timeline, typical: Typical, foresee: Foresee, weight_kg: float = TYPICAL_WEIGHT_KG
) -> Figures:
    """The first errors are the fit's own report. It is then used for three days that neither it nor its band saw."""
    end_min = float(timeline.sensor.time_min[-1])
    fit_min = end_min - DAYS_IN_USE * DAY
    try:
        fit = fit_person(timeline, end_min=fit_min, prior=typical.traits, weight_kg=weight_kg, foresee=foresee)
    except TooLittleData:
        return {}
    log = halves(timeline, fit_min, typical.traits, weight_kg)
    later, unfitted = Trials.of(log.later, EVERY_MIN), anchored(log.body, log.anchors).body
    span = Span.around(fit_min, end_min)
    history = History.of(timeline.between(end_min - 2 * FIT_DAYS * DAY, end_min), span, fit.body)
    in_use = Trials.of(history.between(fit_min, end_min), EVERY_MIN)
    courses = {
        "population": in_use.course(unfitted, Margins(), foresee),
        "personal": in_use.course(fit.body, fit.margins, foresee),
    }
    scores = {
        "last_value": fit.last_value_error_mg_dl,
        "drift": fit.drift_error_mg_dl,
        "population": later.mean_error(later.course(unfitted, Margins(), foresee).mg_dl, AHEAD_MIN),
        "personal_without_forecast": later.mean_error(later.course(fit.body, fit.margins, None).mg_dl, AHEAD_MIN),
        "personal": fit.error_mg_dl,
        "drift_in_use": in_use.mean_error(drift(log.earlier, in_use), AHEAD_MIN),
        "personal_in_use": in_use.mean_error(courses["personal"].mg_dl, AHEAD_MIN),
        "good_fits": float(fit.fault is None),
    }
    if fit.doses >= LEAST_DOSES:
        scores["dose_can_be_tried"] = float(fit.knows_doses)
    if fit.knows_doses and fit.share_of_anchor:
        scores["unit_effect_to_rule"] = fit.share_of_anchor
    true = in_use.true_mg_dl
    for name, band in (("population", typical.band), ("personal", fit.band)):
        lower, upper = courses[name].edges(band_width(band, STEP_MIN * np.arange(float(len(true))))[:, None])
        inside = ((lower <= true) & (true <= upper))[1:][np.isfinite(true[1:])]
        scores[f"{name}_in_band"] = float(inside.mean())
        scores[f"{name}_under_band"] = float((true < lower)[1:].sum() / len(inside))
    return scores


def with_ratios(scores: Figures) -> Figures:
    return scores | {
        "error_to_drift": scores["personal"] / scores["drift"],
        "error_to_drift_in_use": scores["personal_in_use"] / scores["drift_in_use"],
    }


def mean_of(scores: list[Figures]) -> Figures:
    """Each figure over those who have it."""
    keys = dict.fromkeys(key for each in scores for key in each)
    return {key: float(np.mean([each[key] for each in scores if key in each])) for key in keys}


def score_carb_ratios(data_dir: Path, people: list[Person], typical: Typical) -> Figures:
    """The fit never sees the food boluses as such: only each meal's grams, and whole doses with their corrections."""
    shares = defaultdict(list)
    for person in (each for each in people if each.study == "azt"):
        for timeline, end_min in list(fortnights(person))[:1]:
            set_to = azt1d.pump_ratios(data_dir / "glucose" / "azt1d", person.number).between(-np.inf, end_min).value
            with suppress(TooLittleData):
                fit = fit_person(timeline, end_min=end_min, prior=typical.traits, weight_kg=TYPICAL_WEIGHT_KG)
                anchor = halves(timeline, end_min, typical.traits, TYPICAL_WEIGHT_KG).anchors.g_per_unit
                if len(set_to) and anchor:
                    shares["From the boluses"].append(anchor.value / np.median(set_to))
                    shares["Fitted"].append(grams_per_unit(fit.body) / np.median(set_to))
    rows = {name: spread_of(np.array(each)) for name, each in shares.items()}
    if rows:
        print_table("REAL people of AZT1D: the carbohydrate ratio, as a multiple of the pump's", rows)
    return flat(rows, "carb ratio")


def spread_of(multiples: np.ndarray) -> Figures:
    off = np.maximum(multiples, 1 / multiples)
    return {
        "people": len(multiples),
        "least": multiples.min(),
        "median": float(np.median(multiples)),
        "most": multiples.max(),
        "within_1.25": np.mean(off <= 1.25),
        "within_1.5": np.mean(off <= 1.5),
    }
