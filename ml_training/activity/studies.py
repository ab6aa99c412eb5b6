"""Windows with proxy labels. No open study has both a usable pulse and logged exercise.

The signal that a label is made from is never among a study's inputs.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ml_training.datasets import DataError, Person, hupa_ucm, mss, t1d_uom
from ml_training.splits import is_validation
from predictors.detectors.body_signals import (
    CHANNELS,
    GLUCOSE_CHANNELS,
    LABEL_MIN,
    STEP_MIN,
    pace,
    windows,
    worth_asking,
)
from predictors.features.windows import window_sums
from predictors.timeline import Series
from simulation.arrays import Floats, Mask

ACTIVE_STEPS = 750  # in 15 minutes
ACTIVE_COUNTS = 6000  # in 15 minutes; about as rare in MSS as 750 steps are in HUPA-UCM
MOVING_MIN, RUNNING_MIN = 10.0, 5.0  # of a watch's 15-minute epoch
UNUSABLE_WATCH = "2305"  # it has its wearer running in their sleep


@dataclass(frozen=True)
class Study:
    """A row for each labelled moment, person by person and in time order."""

    step_min: float
    person: NDArray
    at_min: Floats
    windows: Floats
    is_active: Mask
    may_train: Mask
    asked: dict[str, Mask]  # by signal: where the server would run that network


def read_hupa(data_dir: Path) -> Study:
    def labelled(person: Person) -> tuple[Person, Floats, Mask]:
        steps = person.timeline.steps
        is_active = np.round(LABEL_MIN * pace(steps, steps.time_min)) >= ACTIVE_STEPS
        return replace(person, timeline=replace(person.timeline, steps=Series.of())), steps.time_min, is_active

    return _study(data_dir, "hupa-ucm", map(labelled, hupa_ucm.read(data_dir / "glucose/hupa-ucm")))


def read_mss(data_dir: Path) -> Study:
    def labelled(person: Person, counts: Series) -> tuple[Person, Floats, Mask]:
        at_min = np.intersect1d(person.timeline.heart_rate.time_min, counts.time_min)  # while it was worn
        return (
            person,
            at_min,
            window_sums(counts.time_min, counts.value, at_min - LABEL_MIN + 1, at_min) >= ACTIVE_COUNTS,
        )

    people = mss.read(data_dir / "glucose/mss-multisensor")
    return _study(data_dir, "mss-multisensor", (labelled(*each) for each in people))


def read_uom(data_dir: Path) -> Study:
    folder = data_dir / "glucose/t1d-uom"

    def labelled(person: Person) -> tuple[Person, Floats, Mask]:
        walking, running = t1d_uom.moving_minutes(folder, person.number)
        is_active = (walking.value + running.value >= MOVING_MIN) | (running.value >= RUNNING_MIN)
        return person, walking.time_min, is_active

    people = (person for person in t1d_uom.read(folder) if person.number != UNUSABLE_WATCH)
    return _study(data_dir, "t1d-uom", map(labelled, people), t1d_uom.EPOCH_MIN)


def with_glucose(study: Study) -> Study:
    """Only the moments with a recent reading."""
    kept = study.windows[:, -1, GLUCOSE_CHANNELS.start] > 0
    arrays: dict[str, Any] = {name: each[kept] for name, each in vars(study).items() if isinstance(each, np.ndarray)}
    return replace(study, **arrays, asked={signal: each[kept] for signal, each in study.asked.items()})


def _study(
    data_dir: Path, name: str, found: Iterable[tuple[Person, Floats, Mask]], step_min: float = STEP_MIN
) -> Study:
    people = [(person, at_min, is_active) for person, at_min, is_active in found if len(at_min)]
    if not people:
        raise DataError(f"{data_dir} holds no activity data in glucose/{name}")
    sizes = [len(at_min) for _, at_min, _ in people]
    return Study(
        step_min=step_min,
        person=np.repeat([person.name for person, _, _ in people], sizes),
        at_min=np.concatenate([at_min for _, at_min, _ in people]),
        windows=np.concatenate([windows(person.timeline, at_min) for person, at_min, _ in people]),
        is_active=np.concatenate([is_active for _, _, is_active in people]),
        may_train=np.repeat([not is_validation(person) for person, _, _ in people], sizes),
        asked={
            signal: np.concatenate([worth_asking(person.timeline, signal, at_min) for person, at_min, _ in people])
            for signal in CHANNELS
        },
    )
