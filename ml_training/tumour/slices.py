"""Cheng's slices, and the two ways to split them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.model_selection import GroupKFold

from imaging.tumour_networks import TUMOURS
from ml_training.datasets import DataError
from ml_training.folds import FOLDS
from ml_training.mri.arrays import read_arrays

CHENG_FILE = "mri/cheng_tumour/cheng_128.npz"


@dataclass(frozen=True)
class Slices:
    images: np.ndarray
    masks: np.ndarray
    labels: np.ndarray
    patients: np.ndarray

    def where(self, chosen: np.ndarray) -> "Slices":
        return Slices(self.images[chosen], self.masks[chosen], self.labels[chosen], self.patients[chosen])


def read_slices(data_dir: Path) -> Slices:
    path = data_dir / CHENG_FILE
    images, masks, labels, patients = read_arrays(path, "images", "masks", "labels", "patient_group")
    if images.ndim != 3 or masks.shape != images.shape or not labels.shape == patients.shape == images.shape[:1]:
        raise DataError(f"{path}: images, masks, labels and patient_group must each hold one entry for each slice")
    if images.shape[1] != images.shape[2]:
        raise DataError(f"{path}: the images must be square")
    if not np.isin(labels, range(len(TUMOURS))).all():
        raise DataError(f"{path}: labels must be 0, 1 or 2, for {', '.join(TUMOURS)}")
    if len(set(patients)) < FOLDS:
        raise DataError(f"{path}: at least {FOLDS} patients are needed")
    return Slices(images, masks > 0, labels.astype(np.int64), patients.astype(str))


def held_out_by_patient(slices: Slices) -> np.ndarray:
    """The first fold of an unshuffled GroupKFold."""
    _, first_fold = next(GroupKFold(FOLDS).split(slices.labels, groups=slices.patients))
    return np.isin(np.arange(len(slices.labels)), first_fold)


def kept_for_calibration(training: Slices) -> np.ndarray:
    """Every sixth training patient of each tumour. No served network learns from them."""
    first_slices = np.unique(training.patients, return_index=True)[1]
    in_order = training.patients[first_slices[np.argsort(training.labels[first_slices], kind="stable")]]
    return np.isin(training.patients, in_order[1::6])


def held_out_by_slice(slices: Slices) -> np.ndarray:
    """Dénes-Fazakas' first fold (4.4.7): every fifth slice of each class, whoever it is from."""
    held_out = np.zeros(len(slices.labels), bool)
    for label in range(len(TUMOURS)):
        held_out[np.flatnonzero(slices.labels == label)[::FOLDS]] = True
    return held_out
