"""Labelled brains, from the IXI arrays or from a folder in the iSeg-2017 layout."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ml_training.datasets import DataError
from ml_training.mri.arrays import read_arrays

IXI_FILE = "mri/ixi_tissue/ixi_t1_tissue_2mm.npz"
IXI = {
    "data": "T1 scans of healthy adults from the IXI project (brain-development.org/ixi-dataset), one site, 3 T.",
    "labels": "Software-made, by CBICA's DLMUSE network. Dice is agreement with that software, not with an expert.",
    "licence": "CC BY-SA 3.0: IXI is share-alike, and these weights are shared under the same terms.",
}


@dataclass(frozen=True)
class Subject:
    name: str
    contrasts: list[np.ndarray]  # T1, then T2 if there is one; RAS axes, 0 outside the brain
    labels: np.ndarray


@dataclass(frozen=True)
class Cohort:
    subjects: list[Subject]
    voxel_mm: float
    origin: dict[str, str]

    def split(self) -> tuple[list[Subject], list[Subject]]:
        """To train on, and to score on: the last fifth."""
        if len(self.subjects) < 2:
            raise DataError("At least two labelled subjects are needed: one to train on and one to score on.")
        held_out = max(len(self.subjects) // 5, 1)
        return self.subjects[:-held_out], self.subjects[-held_out:]


def read_cohort(data_dir: Path) -> Cohort:
    return _read_ixi(data_dir / IXI_FILE)


def _read_ixi(path: Path) -> Cohort:
    names, scans, labels, voxel_mm = read_arrays(path, "subject_id", "t1", "labels", "voxel_mm")
    if scans.ndim != 4 or scans.shape != labels.shape or names.shape != scans.shape[:1]:
        raise DataError(f"{path}: t1 and labels must each hold one volume for each subject_id")
    if labels.min() < 0 or labels.max() > 3 or not labels.any(axis=(1, 2, 3)).all():
        raise DataError(f"{path}: labels must run from 0 to 3, with some tissue in every subject")
    subjects = [Subject(str(name), [scan], truth) for name, scan, truth in zip(names, scans, labels, strict=True)]
    return Cohort(subjects, float(voxel_mm.mean()), IXI)
