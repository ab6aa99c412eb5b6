"""Train the network that tells a meal's rise from any other, and scale the absorption model's guesses to real logs."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from ml_training.cards import card
from ml_training.datasets import DataError, read_people
from ml_training.loop import Schedule, fit
from ml_training.meal_detection.scoring import Rises, examples, rises_of, single_meals, threshold_for
from ml_training.splits import training_people
from predictors.detectors.meal_size import fit_meal
from predictors.detectors.meals import MODEL_NAME, MealDetector, meal_network, probability
from predictors.detectors.rises import is_steep
from predictors.model_files import SHIPPED_DIR

SHIPS_IN = SHIPPED_DIR
STEPS, FOLDS = 1000, 3
FALSE_PER_DAY = 0.85  # short of the one a day that is tolerable, since people differ
# Logged meals were dosed for, so their rise hardly follows their size, and a fit would give 0. A forgotten meal was
# not, and physiology would give 1.
SIZE_EXPONENT = 0.5
ABOUT = "Whether a rise in sensor glucose is a meal of 30 g or more in the last 90 minutes. Insulin is not an input."
LIMITS = [
    "It misses about half of all meals, above all those whose dose kept glucose flat, and any meal just after a low.",
    "Its labels are people's own logs, which lack some of what they ate.",
    "The size is a rough guess from the first part of the rise, and no figure to dose by.",
    "Trained on adults with type 1 diabetes, most of whose meals were dosed for. Not a medical device.",
]


def train(data_dir: Path, out_dir: Path, *, seed: int = 0, steps: int | None = None) -> None:
    everyone = read_people(data_dir)
    people = rises_of(training_people(everyone))
    if len(people) < FOLDS:
        raise DataError(f"{data_dir} holds the meal logs of fewer than {FOLDS} people who may be trained on")
    schedule = Schedule(steps=steps or STEPS, batch_size=256, weight_decay=0.3)
    # The threshold and the scales come from training people, each judged by a network that did not see them.
    others = [_fit([p for n, p in enumerate(people) if n % FOLDS != fold], schedule, seed) for fold in range(FOLDS)]
    chances = [probability(others[n % FOLDS], person.features) for n, person in enumerate(people)]
    chances = [np.maximum(own, is_steep(p.timeline.sensor, p.at_min)) for p, own in zip(people, chances, strict=True)]
    threshold = round(threshold_for(people, chances, FALSE_PER_DAY), 4)
    pairs = []
    for person, chance in zip(people, chances, strict=True):
        flagged = person.flagged_min(chance >= threshold)
        for index, eaten_min, carbs_g in single_meals(person, flagged):
            pairs.append((*fit_meal(person.timeline.sensor, flagged[index]), flagged[index] - eaten_min, carbs_g))
    if len(pairs) < 10:
        raise DataError(f"{data_dir} holds too few meals with a rise after them")
    fitted_age, fitted_g, age, grams = np.array(pairs).T
    age_line = np.polyfit(fitted_age, age, 1).round(4).tolist()
    size_line = [SIZE_EXPONENT, round(float(np.median(np.log(grams) - SIZE_EXPONENT * np.log(fitted_g))), 4)]
    detector = MealDetector(
        _fit(people, schedule, seed, MODEL_NAME), threshold, _steep_share(people), age_line, size_line
    )
    trained_on = [person for person in everyone if person.name in {each.name for each in people}]
    typical = {"typical_age_min": round(float(np.median(age))), "typical_carbs_g": float(np.median(grams))}
    detector.save(out_dir, card(ABOUT, trained_on, everyone, schedule, seed) | {"limits": LIMITS} | typical)


def _steep_share(people: list[Rises]) -> float:
    flagged = [(person, person.flagged_min(is_steep(person.timeline.sensor, person.at_min))) for person in people]
    right = np.concatenate([person.is_excused(at_min[person.counts(at_min)]) for person, at_min in flagged])
    return round((int(right.sum()) + 1) / (len(right) + 2), 2)


def _fit(people: list[Rises], schedule: Schedule, seed: int, label: str = "") -> nn.Module:
    torch.manual_seed(seed)
    inputs, is_meal = (torch.from_numpy(each).float() for each in examples(people))
    network = meal_network(inputs.shape[1])

    def loss() -> Tensor:
        batch = torch.randint(len(inputs), (schedule.batch_size,))
        return binary_cross_entropy_with_logits(network(inputs[batch])[:, 0], is_meal[batch])

    fit(network, loss, schedule, label)
    return network
