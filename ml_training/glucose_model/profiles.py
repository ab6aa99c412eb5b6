"""Karim's experiment (2020, 4.5): does splitting a long-acting dose into small ones predict glucose better?"""

from collections import defaultdict

import numpy as np
from scipy.stats import ttest_rel

from ml_training.datasets import Person
from ml_training.error_grids import clarke_zones, zone_shares
from ml_training.glucose_model.stretches import fortnights
from ml_training.report import Figures, flat, print_table
from predictors.glucose_model.body import STARTING_TRAITS, TYPICAL_WEIGHT_KG, Body
from predictors.glucose_model.estimation import anchored, estimated
from predictors.glucose_model.fitting import LEAST_DAYS, halves
from predictors.glucose_model.history import History
from predictors.glucose_model.inputs import slow_doses
from predictors.glucose_model.trials import Trials
from predictors.timeline import Timeline
from simulation.arrays import Floats
from simulation.basal_profiles import DOSES_IN_PROFILE, SINGLE_DOSE
from simulation.palumbo import STEP_MIN, glucose_course
from simulation.units import MG_DL_PER_MMOL_L
from simulation.units import MINUTES_PER_DAY as DAY

HORIZON_MIN, EVERY_MIN = 180, 30
NIGHT_FROM_MIN, NIGHT_UNTIL_MIN = 22 * 60, 6 * 60
BEDTIME_MIN, EARLIEST_WAKING_MIN, LATEST_WAKING_MIN = 23 * 60, 5 * 60, 9 * 60
LAST_VALUE, SINGLE = "Last value", "Single dose"
METHODS = {SINGLE: SINGLE_DOSE} | {f"Profile {profile}": profile for profile in DOSES_IN_PROFILE}
SETTINGS = {"fixed": "values from each person's doses alone", "fitted": "values fitted to each person's earlier days"}

Pairs = dict[str, Floats]  # true and predicted values, as two rows, for each kind of moment


def compare_profiles(people: list[Person]) -> Figures:
    """Nothing here was learned from other people, so everyone who injects long-acting insulin is scored."""
    scored = [scores for person in people if (scores := _scores_of(person))]
    figures: Figures = {"people_on_long_acting": len(scored)}
    for setting, words in SETTINGS.items() if scored else ():
        each = {name: [scores[setting, name] for scores in scored] for name in (LAST_VALUE, *METHODS)}
        rows = {name: _means(scores) | _gain(each[SINGLE], scores) for name, scores in each.items()}
        print_table(f"Mean error in mmol/L for {len(scored)} people on long-acting insulin, with {words}", rows)
        figures |= flat(rows, setting)
    return figures


def _scores_of(person: Person) -> dict[tuple[str, str], Figures]:
    pairs = defaultdict(list)
    for timeline, end_min in fortnights(person):
        if len(slow_doses(timeline.between(end_min - 14 * DAY, end_min))) < LEAST_DAYS:
            continue
        for name, profile in METHODS.items():
            log = halves(timeline, end_min, STARTING_TRAITS[person.diabetes_type], TYPICAL_WEIGHT_KG, profile)
            estimates = anchored(log.body, log.anchors), estimated(log.body, log.anchors, log.earlier)
            for setting, estimate in zip(SETTINGS, estimates, strict=True):
                pairs[setting, name].append(_pairs(timeline, log.later, estimate.body))
        for setting in SETTINGS:
            pairs[setting, LAST_VALUE].append(_pairs(timeline, log.later, None))
    return {
        key: _scores({kind: np.hstack([p[kind] for p in parts]) for kind in parts[0]}) for key, parts in pairs.items()
    }


def _pairs(timeline: Timeline, history: History, body: Body | None) -> Pairs:
    def run(trials: Trials) -> Floats:
        true = trials.true_mg_dl
        if body is None:
            return np.array([true, np.broadcast_to(true[0], true.shape)])
        inputs, rhythm = history.supply.inputs(body).at(trials.steps), history.waves[trials.steps] @ body.rhythm_mg_dl
        return np.array(
            [true, glucose_course(body.parameters, inputs, true[0], delayed=True, unexplained_mg_dl=rhythm)]
        )

    trials = Trials.of(history, EVERY_MIN)
    courses = run(trials)[:, : HORIZON_MIN // STEP_MIN + 1]
    clock = (history.span.step_starts_min[trials.starts] + HORIZON_MIN) % DAY
    at_night = (clock >= NIGHT_FROM_MIN) | (clock < NIGHT_UNTIL_MIN)
    bedtimes, steps_asleep = _nights(timeline, history)
    overnight = run(Trials.starting_at(history, bedtimes))
    pairs = {
        "error_180": courses[:, -1],
        "day": courses[:, -1, ~at_night],
        "night": courses[:, -1, at_night],
        "wake_up": overnight[:, steps_asleep, np.arange(len(bedtimes))],
        "up_to_180": courses[:, 1:].reshape(2, -1),
    }
    return {kind: each[:, np.isfinite(each[0])] for kind, each in pairs.items()}


def _nights(timeline: Timeline, history: History) -> np.ndarray:
    """The step of each bedtime reading, and the steps from it to the last one before the morning's first log."""
    read = np.flatnonzero(np.isfinite(history.mg_dl))
    times = history.span.start_min + STEP_MIN * read
    logs = np.sort([*(meal.time_min for meal in timeline.meals), *(dose.time_min for dose in timeline.doses), np.inf])
    nights = []
    for midnight in DAY * np.unique(times // DAY):
        waking = min(logs[logs.searchsorted(midnight + EARLIEST_WAKING_MIN)], midnight + LATEST_WAKING_MIN)
        wanted = np.array([midnight - DAY + BEDTIME_MIN, waking])
        before = times.searchsorted(wanted, "right") - 1
        if before[0] >= 0 and (wanted - times[before]).max() <= EVERY_MIN:
            nights.append((read[before[0]], read[before[1]] - read[before[0]]))
    return np.array(nights, dtype=int).reshape(-1, 2).T


def _scores(pairs: Pairs) -> Figures:
    errors = {
        kind: float(np.mean(np.abs(predicted - true))) / MG_DL_PER_MMOL_L if len(true) else np.nan
        for kind, (true, predicted) in pairs.items()
    }
    return errors | {f"clarke_{zone}": share for zone, share in zone_shares(clarke_zones(*pairs["error_180"])).items()}


def _means(scores: list[Figures]) -> Figures:
    return {key: float(np.nanmean([person[key] for person in scores])) for key in scores[0]}


def _gain(single: list[Figures], scores: list[Figures]) -> Figures:
    """Over the single dose at 180 minutes, with a t-test paired by person."""
    before, after = (np.array([person["error_180"] for person in each]) for each in (single, scores))
    testable = len(before) > 1 and single is not scores
    return {"gain": float(np.mean(before - after)), "p": ttest_rel(before, after).pvalue if testable else np.nan}
