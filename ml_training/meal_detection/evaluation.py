"""The shipped detector on the validation people, with their logs hidden."""

from pathlib import Path

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from ml_training.datasets import DataError, read_people
from ml_training.meal_detection.recipe import FALSE_PER_DAY
from ml_training.meal_detection.scoring import Rises, examples, rises_of, scores, single_meals, threshold_for
from ml_training.report import Figures, flat, print_table
from ml_training.splits import is_validation, training_people
from predictors.detectors.body_signals import held
from predictors.detectors.findings import Finding
from predictors.detectors.meals import MODEL_NAME, MealDetector
from predictors.model_files import folder_with, read_model
from simulation.arrays import Floats


def evaluate(data_dir: Path, model_dir: Path | None = None, plots_dir: Path | None = None) -> Figures:
    folder, everyone = folder_with(MODEL_NAME, model_dir), read_people(data_dir)
    people = rises_of([person for person in everyone if is_validation(person)])
    if not people:
        raise DataError(f"{data_dir} holds no meal logs of the validation people")
    detector = MealDetector.load(folder)
    found = [detector.find(person.timeline, np.arange(len(person.timeline.sensor))) for person in people]
    flagged = [np.array([each.end_min for each in own]) for own in found]

    rows = {"Lifelog": scores(people, flagged)} | _baselines(rises_of(training_people(everyone)), people)
    print_table("Meals of 30 g or more, flagged within 90 minutes", rows)
    print_table("By person", {p.name: scores([p], [own]) for p, own in zip(people, flagged, strict=True)})
    guesses = _guesses(people, found, read_model(folder, MODEL_NAME)[1])
    print_table("Median error of the guesses, at flags that follow one logged meal", guesses)
    return flat({"": rows.pop("Lifelog")}) | flat(rows) | flat(guesses)


def _baselines(training: list[Rises], people: list[Rises]) -> dict[str, dict[str, float]]:
    """Their thresholds are set on the training people, for the same rate of false flags."""
    if not training:
        return {}

    def rise(person: Rises) -> Floats:
        sensor = person.timeline.sensor
        return np.nan_to_num(held(sensor, person.at_min) - held(sensor, person.at_min - 30))

    def trees(fitted_on: list[Rises], asked: list[Rises]) -> list[Floats]:
        model = HistGradientBoostingClassifier(learning_rate=0.06, min_samples_leaf=100, early_stopping=False)
        model.fit(*examples(fitted_on))
        return [model.predict_proba(person.features)[:, 1] for person in asked]

    chances = {"rise in 30 min": (training, [rise(each) for each in training], [rise(each) for each in people])}
    if len(training) > 1:
        halves = training[::2], training[1::2]
        unseen = trees(halves[1], halves[0]) + trees(halves[0], halves[1])
        chances["boosted trees"] = halves[0] + halves[1], unseen, trees(training, people)
    rows = {}
    for name, (known, of_known, of_people) in chances.items():
        threshold = threshold_for(known, of_known, FALSE_PER_DAY)
        rows[name] = scores(people, [p.flagged_min(own >= threshold) for p, own in zip(people, of_people, strict=True)])
    return rows


def _guesses(people: list[Rises], found: list[list[Finding]], card: dict) -> dict[str, dict[str, float]]:
    fitted, typical = [], []
    for person, own in zip(people, found, strict=True):
        for index, eaten_min, carbs_g in single_meals(person, np.array([each.end_min for each in own])):
            guess = own[index]
            fitted.append((guess.start_min - eaten_min, (guess.carbs_g or 0.0) - carbs_g))
            typical.append((guess.end_min - card["typical_age_min"] - eaten_min, card["typical_carbs_g"] - carbs_g))
    return {
        name: dict(zip(("start error min", "size error g"), np.median(np.abs(errors), axis=0), strict=True))
        for name, errors in {"absorption model": fitted, "always the typical meal": typical}.items()
        if errors
    }
