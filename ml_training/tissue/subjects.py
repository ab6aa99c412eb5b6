"""Labelled brains, from the IXI arrays or from a folder in the iSeg-2017 layout."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from imaging.brain import bounding_box, brain_mask
from imaging.tissue import read_contrasts
from ml_training.datasets import DataError
from ml_training.mri.arrays import read_arrays

IXI_FILE = "mri/ixi_tissue/ixi_t1_tissue_2mm.npz"
IXI = {
    "data": "T1 scans of healthy adults from the IXI project (brain-development.org/ixi-dataset), one site, 3 T.",
    "labels": "Software-made, by CBICA's DLMUSE network. Dice is agreement with that software, not with an expert.",
    "licence": "CC BY-SA 3.0: IXI is share-alike, and these weights are shared under the same terms.",
}
ISEG_T1 = re.compile(r"subject-(\d+)-T1\.(hdr|nii|nii\.gz)")
ISEG_LABELS = (0, 10, 150, 250)
ISEG = {
    "data": "A folder in the iSeg-2017 layout.",
    "labels": "As given in that folder.",
    "licence": "The terms under which you hold the data apply. Check them before you share these weights.",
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
    scans = {
        int(found[1]): path for path in sorted(data_dir.glob("subject-*")) if (found := ISEG_T1.fullmatch(path.name))
    }
    if not scans:
        return _read_ixi(data_dir / IXI_FILE)
    read = [_read_iseg_subject(scans[number]) for number in sorted(scans)]
    subjects, sizes_mm = [subject for subject, _ in read], np.array([size for _, size in read])
    if not np.allclose(sizes_mm, sizes_mm[0, 0], rtol=0.02):
        raise DataError(f"{data_dir}: every subject must have the same cubic voxels")
    if len({len(each.contrasts) for each in subjects}) > 1:
        lacking = ", ".join(each.name for each in subjects if len(each.contrasts) == 1)
        raise DataError(f"{data_dir}: some subjects have a T2 scan, but not {lacking}")
    return Cohort(subjects, round(float(sizes_mm[0, 0]), 3), ISEG)


def _read_iseg_subject(t1: Path) -> tuple[Subject, np.ndarray]:
    t2, outline = (t1.with_name(t1.name.replace("-T1", part)) for part in ("-T2", "-label"))
    *scans, truth = read_contrasts([t1, t2, outline] if t2.exists() else [t1, outline])
    if not np.isin(truth.voxels, ISEG_LABELS).all() or not truth.voxels.any():
        raise DataError(f"{outline}: the labels must be 0, 10 (CSF), 150 (grey) and 250 (white)")
    brain = brain_mask(scans[0].voxels)
    box = bounding_box(brain | (truth.voxels > 0))
    contrasts = [np.where(brain[box], np.nan_to_num(each.voxels[box]), 0) for each in scans]
    labels = np.searchsorted(ISEG_LABELS, truth.voxels[box]).astype(np.uint8)
    return Subject(t1.name.split("-T1")[0], contrasts, labels), truth.voxel_mm


def _read_ixi(path: Path) -> Cohort:
    names, scans, labels, voxel_mm = read_arrays(path, "subject_id", "t1", "labels", "voxel_mm")
    if scans.ndim != 4 or scans.shape != labels.shape or names.shape != scans.shape[:1]:
        raise DataError(f"{path}: t1 and labels must each hold one volume for each subject_id")
    if labels.min() < 0 or labels.max() > 3 or not labels.any(axis=(1, 2, 3)).all():
        raise DataError(f"{path}: labels must run from 0 to 3, with some tissue in every subject")
    subjects = [Subject(str(name), [scan], truth) for name, scan, truth in zip(names, scans, labels, strict=True)]
    return Cohort(subjects, float(voxel_mm.mean()), IXI)
