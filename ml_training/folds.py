"""Scoring everyone with a model that never saw them."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import torch
from numpy.typing import NDArray
from sklearn.model_selection import GroupKFold
from sklearn.utils.parallel import Parallel, delayed

from ml_training.datasets import DataError

FOLDS = 5
Rows = NDArray[np.intp]
Result = TypeVar("Result")


def by_person(person_of_row: NDArray, work: Callable[[Rows, Rows], Result]) -> list[tuple[Rows, Result]]:
    """Each fold's test rows, and what `work` made of its training and test rows. Folds run on all cores."""
    if (people := len(np.unique(person_of_row))) < FOLDS:
        raise DataError(f"{FOLDS} folds by person need {FOLDS} people or more, and the data has {people}")
    splits = list(GroupKFold(FOLDS).split(person_of_row, groups=person_of_row))
    results = Parallel(n_jobs=-1)(delayed(_on_one_thread)(work, train, test) for train, test in splits)
    return [(test, result) for (_, test), result in zip(splits, results, strict=True)]


def pooled(parts: list[tuple[Rows, NDArray]]) -> NDArray:
    """The folds' answers, back in the order of the rows."""
    rows, values = (np.concatenate(each) for each in zip(*parts, strict=True))
    return values[np.argsort(rows)]


def _on_one_thread(work: Callable[[Rows, Rows], Result], train: Rows, test: Rows) -> Result:
    torch.set_num_threads(1)  # so that the figures do not depend on the number of cores
    return work(train, test)
