"""`evaluate glucose-model`: the basal profiles, the personal fit as it is served, and a check on known bodies."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from ml_training.datasets import DataError, Person, read_people
from ml_training.glucose_model.profiles import compare_profiles
from ml_training.glucose_model.stretches import fortnights
from ml_training.report import Figures, flat, print_table
from ml_training.splits import is_held_out
from predictors.glucose_model.body import TYPICAL_WEIGHT_KG
from predictors.glucose_model.fitting import AHEAD_MIN, EVERY_MIN, FIT_DAYS, TooLittleData, fit_person, fitted, halves
from predictors.glucose_model.inputs import Span, logged_supply
from predictors.glucose_model.population import Typical, read_population
from predictors.glucose_model.trials import History, band_width, misses
from predictors.timeline import Series, Timeline
from simulation.daily_life import simulate_days
from simulation.palumbo import STEP_MIN, steady_insulin
from simulation.units import MINUTES_PER_DAY as DAY
from simulation.virtual_patient import VIRTUAL_PATIENTS

DAYS_IN_USE = 3


def evaluate(data_dir: Path, model_dir: Path | None, plots_dir: Path | None) -> Figures:
    people, population = read_people(data_dir), read_population(model_dir)
    figures = compare_profiles(people) | _served([person for person in people if is_held_out(person)], population)
    if not figures["people_on_long_acting"] and not figures["people"]:
        raise DataError(f"{data_dir} holds no week of readings and meals of anyone who can be scored")
    return figures | _on_known_bodies(population[1])


def _served(people: list[Person], population: dict[int, Typical]) -> Figures:
    by_type = defaultdict(list)
    for person in people:
        scores = [_in_use(timeline, population[person.diabetes_type]) for timeline, _ in fortnights(person)]
        if scores := [each for each in scores if each]:
            by_type[f"Type {person.diabetes_type}"].append(_mean(scores))
    rows = {name: {"people": len(scores)} | _mean(scores) for name, scores in sorted(by_type.items())}
    if rows:
        print_table("Held-out people: mean error in mg/dL over 4 hours, and the share within the band over 24", rows)
    return {"people": sum(map(len, by_type.values()))} | flat(rows)


def _in_use(timeline: Timeline, typical: Typical) -> Figures:
    """The errors are the fit's own report. Its band is tried on still later days, since it was made from those."""
    end_min = float(timeline.sensor.time_min[-1])
    fit_min = end_min - DAYS_IN_USE * DAY
    try:
        fit = fit_person(timeline, end_min=fit_min, prior=typical.traits, weight_kg=TYPICAL_WEIGHT_KG)
    except TooLittleData:
        return {}
    log = halves(timeline, fit_min, typical.traits, TYPICAL_WEIGHT_KG)
    earlier, later = (part.trials(ahead_min=AHEAD_MIN, every_min=EVERY_MIN) for part in (log.earlier, log.later))
    span = Span.around(fit_min, end_min)
    history = History.of(timeline.sensor, span, logged_supply(timeline, span, fit.body).inputs(TYPICAL_WEIGHT_KG))
    in_use = history.between(fit_min, end_min).trials(ahead_min=DAY, every_min=EVERY_MIN)
    scores = {
        "last_value": fit.last_value_error_mg_dl,
        "drift": fit.drift_error_mg_dl,
        "population": later.mean_error(later.predicted(log.body)),
        "personal": fit.error_mg_dl,
        "personal_delayed": later.mean_error(later.predicted(fitted(log.body, earlier, delayed=True), delayed=True)),
        "good_fits": float(fit.fault is None),
    }
    for name, body, band in (("population", log.body, typical.band), ("personal", fit.body, fit.band)):
        missed = misses(in_use, body)[1:]
        inside = missed <= band_width(band, STEP_MIN * np.arange(1.0, len(missed) + 1))[:, None]
        scores[f"{name}_in_band"] = float(np.mean(inside[np.isfinite(missed)]))
    return scores


def _on_known_bodies(typical: Typical) -> Figures:
    """No real log says what a unit truly does. A virtual patient's equations do."""
    scores: dict[str, list[float]] = defaultdict(list)
    for patient, true_effect in enumerate(VIRTUAL_PATIENTS.effect_per_unit):
        life = simulate_days(patient=patient, days=FIT_DAYS, seed=patient)
        timeline = Timeline(Series.of(life.reading_times_min, life.readings_mg_dl), meals=life.meals, doses=life.doses)
        timeline = replace(timeline, basal_rates=Series.of(DAY * np.arange(FIT_DAYS), life.basal_units_per_hour))
        fit = fit_person(timeline, end_min=FIT_DAYS * DAY, prior=typical.traits, weight_kg=life.weight_kg)
        per_sensitivity = float(steady_insulin(1.0, life.weight_kg) / true_effect)
        scores["Population"].append(per_sensitivity * float(typical.traits.sensitivity))
        quality = "Good fits" if fit.knows_doses else "Poor fits"
        scores[quality].append(per_sensitivity * float(fit.body.traits.sensitivity))
    rows = {
        name: {"patients": len(ratios), "least": min(ratios), "median": np.median(ratios), "most": max(ratios)}
        for name, ratios in scores.items()
    }
    print_table("SIMULATED patients: the model's effect of a unit, as a multiple of the true one", rows)
    return flat(rows, "simulated unit effect")


def _mean(scores: list[Figures]) -> Figures:
    return {key: float(np.mean([each[key] for each in scores])) for key in scores[0]}
