from collections.abc import Iterable
from typing import Any

import numpy as np

from ml_training.datasets import DataError


def check_unseen(name: str, card: dict[str, Any], people: Iterable[str]) -> None:
    if seen := sorted(set(people) & set(card["trained_on"].split())):
        raise DataError(f"{name} was trained on {seen[0]}, who is among those to be scored")


def dice(found: np.ndarray, truth: np.ndarray) -> float:
    total = np.count_nonzero(found) + np.count_nonzero(truth)
    return float(2 * np.count_nonzero(found & truth) / total) if total else 1.0
