"""`train glucose-model`: the typical person of each diabetes type is the median of the training people's fits."""

import json
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

from ml_training.datasets import DataError, Person, read_people
from ml_training.glucose_model.stretches import fortnights
from ml_training.splits import training_people
from predictors.forecaster import Forecaster
from predictors.glucose_model.band import Margins, band_from
from predictors.glucose_model.body import STARTING_TRAITS, TYPICAL_WEIGHT_KG, as_logs, from_logs
from predictors.glucose_model.estimation import anchored
from predictors.glucose_model.fitting import EVERY_MIN, TooLittleData, fit_person, halves
from predictors.glucose_model.population import FILE_NAME, FORMAT_VERSION, SHIPS_IN, Typical, read_population
from predictors.glucose_model.trials import Trials, foreseen

__all__ = ["SHIPS_IN", "train"]


def train(data_dir: Path, out_dir: Path, *, seed: int = 0, steps: int | None = None) -> None:
    """Nothing in it is random or counted in steps. A type of which the data has nobody keeps its shipped values."""
    people = [person for person in training_people(read_people(data_dir)) if next(fortnights(person), None)]
    found = {kind: _typical([p for p in people if p.diabetes_type == kind], kind) for kind in STARTING_TRAITS}
    if not any(found.values()):
        raise DataError(f"{data_dir} holds no week of readings and meals of anyone who may be trained on")
    card = {
        "format_version": FORMAT_VERSION,
        "about": "Population values of the glucose model by diabetes type, and the band of their error.",
        "data": "Real people from the public studies in docs/credits.md, each taken to weigh 75 kg. Nothing simulated.",
        "trained_on": " ".join(person.name for person in people),
        "limits": [
            "An illustration for a typical adult, never a basis for a dose.",
            "The type 2 values come from logs whose meals have no sizes, and are read as 45 g each.",
        ],
        "types": {kind: asdict(typical or read_population()[kind]) for kind, typical in found.items()},
    }
    draft = out_dir / f".{FILE_NAME}.part"  # a running worker must never read half a file
    draft.write_text(json.dumps(card, indent=2) + "\n")
    draft.replace(out_dir / FILE_NAME)


def _typical(people: list[Person], kind: int) -> Typical | None:
    firsts, fits, start = [next(fortnights(person)) for person in people], [], STARTING_TRAITS[kind]
    for timeline, end_min in firsts:
        with suppress(TooLittleData):
            fits.append(fit_person(timeline, end_min=end_min, prior=start, weight_kg=TYPICAL_WEIGHT_KG))
    if not fits:
        return None
    middle = from_logs(np.median([as_logs(fit.body.traits) for fit in fits], axis=0))
    # Diaries say little of these two, and all pull them the same way; a prior learnt from them would add to the pull.
    traits = replace(middle, uptake_per_min=start.uptake_per_min, half_saturation_mg_dl=start.half_saturation_mg_dl)
    strayed, foresee = [], partial(foreseen, Forecaster.load())
    for timeline, end_min in firsts:
        log = halves(timeline, end_min, traits, TYPICAL_WEIGHT_KG)
        trials = Trials.of(log.later, EVERY_MIN)
        course = trials.course(anchored(log.body, log.anchors).body, Margins(), foresee)
        strayed.append(course.straying_to(trials.true_mg_dl))
    return Typical(traits, band_from(np.hstack(strayed)))
