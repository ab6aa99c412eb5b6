"""Train every rival on the served forecast's training people, into one file."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from ml_training.cards import card
from ml_training.datasets import DataError, Person, read_people
from ml_training.loop import Schedule, fit
from ml_training.rivals.course_networks import LinearOnGlucose, MultiStepCnn
from ml_training.rivals.time_to_low import NO_CLASS, class_weights, classes_at, classifier
from ml_training.rivals.windows import windows_at
from ml_training.splits import training_people
from predictors.features import has_enough_history
from predictors.horizons import KNOTS_MIN, SPREAD_MG_DL
from predictors.model_files import write_model
from predictors.outcomes import glucose_after

SHIPS_IN = Path(__file__).parent / "weights"
MODEL_NAME = "forecast-rivals"
ABOUT = "The papers' forecasting networks and two linear baselines, for comparison only. None is served."
DESIGNS = ("Logistic regression", "LSTM", "ResNet", "Hybrid")
CLASS_COUNTS = (6, 9)
COURSE_STEPS, CLASS_STEPS = 6000, 2000
CLASS_BATCH = 64
MOST_ROWS_PER_PERSON = 8000


def course_models() -> dict[str, nn.Module]:
    return {
        "Linear regression": LinearOnGlucose(),
        "CNN": MultiStepCnn(False),
        "CNN with sensitivity": MultiStepCnn(True),
    }


def all_models() -> nn.ModuleDict:
    classifiers = {f"{design} {count}": classifier(design, count) for count in CLASS_COUNTS for design in DESIGNS}
    return nn.ModuleDict(course_models() | classifiers)


def train(data_dir: Path, out_dir: Path, *, seed: int = 0, steps: int | None = None) -> None:
    everyone = read_people(data_dir)
    people = [person for person in training_people(everyone) if has_enough_history(person.timeline.sensor).any()]
    if not people:
        raise DataError(f"{data_dir} holds no readings of anyone who may be trained on")
    torch.manual_seed(seed)
    rng, models = np.random.default_rng(seed), all_models()
    windows, changes, classes = map(torch.cat, zip(*(_examples(person, rng) for person in people), strict=True))

    for name in course_models():
        _fit_course(models[name], windows, changes, Schedule(steps or COURSE_STEPS, 256, 5e-3, 0.01), name)
    schedule, class_shares = Schedule(steps or CLASS_STEPS, CLASS_BATCH, 3e-3, 0.01), {}
    for count in CLASS_COUNTS:
        used = (classes != NO_CLASS) & (classes < count)
        if not used.any():
            raise DataError(f"{data_dir} holds no lows to learn from")
        class_shares[str(count)] = (torch.bincount(classes[used], minlength=count) / used.sum()).tolist()
        for name in (f"{design} {count}" for design in DESIGNS):
            fit_classifier(models[name], windows[used], classes[used], count, schedule, name)
    write_model(
        out_dir,
        MODEL_NAME,
        models.state_dict(),
        card(ABOUT, people, everyone, schedule, seed) | {"class_shares": class_shares},
    )


def _examples(person: Person, rng: np.random.Generator) -> tuple[Tensor, Tensor, Tensor]:
    sensor = person.timeline.sensor
    readings = np.sort(rng.permutation(np.flatnonzero(has_enough_history(sensor)))[:MOST_ROWS_PER_PERSON])
    change = glucose_after(sensor, sensor.time_min[readings], KNOTS_MIN) - sensor.value[readings, None]
    classes = classes_at(sensor, readings, max(CLASS_COUNTS))
    return windows_at(person.timeline, readings), torch.tensor(change / SPREAD_MG_DL).float(), torch.tensor(classes)


def _fit_course(model: nn.Module, windows: Tensor, changes: Tensor, schedule: Schedule, label: str) -> None:
    def loss() -> Tensor:
        rows = torch.randint(len(windows), (schedule.batch_size,))
        return ((model(windows[rows]) - changes[rows].nan_to_num()) ** 2 * ~changes[rows].isnan()).mean()

    fit(model, loss, schedule, label)


def fit_classifier(
    model: nn.Module, windows: Tensor, classes: Tensor, count: int, schedule: Schedule, label: str = ""
) -> None:
    # Drawing rows by their class weight is the weighted loss on average, and steadier in a small batch.
    draws = torch.multinomial(
        class_weights(classes, count)[classes], schedule.steps * schedule.batch_size, replacement=True
    )
    batches = iter(draws.split(schedule.batch_size))

    def loss() -> Tensor:
        rows = next(batches)
        return cross_entropy(model(windows[rows]), classes[rows])

    fit(model, loss, schedule, label)
