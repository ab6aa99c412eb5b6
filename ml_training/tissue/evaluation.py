"""Dice of each tissue on the held-out subjects, by the code that `segment` runs, beside k-means."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.cluster import KMeans

from imaging.brain import brain_mask, cut_out
from imaging.contrast import ContrastCheck
from imaging.model_files import NOT_FOR_DIAGNOSIS, folder_for, holds
from imaging.template import template
from imaging.tissue import TissueModel
from imaging.tissue_network import TISSUES
from ml_training.mri.errors import as_data_errors
from ml_training.mri.scores import check_unseen, dice
from ml_training.report import Figures, flat, print_table
from ml_training.tissue.recipe import UNETS
from ml_training.tissue.subjects import IXI, Subject, read_cohort


@as_data_errors()
def evaluate(data_dir: Path, model_dir: Path | None, plots_dir: Path | None) -> Figures:
    cohort, folder = read_cohort(data_dir), folder_for("tissue", model_dir)
    subjects = cohort.split()[1]
    voxel_mm = np.full(3, cohort.voxel_mm)
    standard = template() if cohort.origin == IXI else None
    rows = {}
    for kind in [kind for kind in UNETS if holds(folder, f"tissue-{kind}")] or UNETS:
        model = TissueModel(kind, folder)
        check_unseen(f"tissue-{kind}", model.card, (each.name for each in subjects))
        row = rows[f"unet {kind}"] = _scores(partial(_label, model, voxel_mm), subjects)
        if standard:
            row["mni152 ventricles"] = np.mean(_label(model, np.ones(3), [standard[0]])[standard[1]] == 1)
    served = next(iter(rows.values()))
    rows["kmeans"] = _scores(_kmeans, subjects)
    print_table(f"Dice, averaged over {len(subjects)} subjects not trained on", rows)
    figures = {"subjects": len(subjects)} | flat({"": served}) | flat(rows)
    if standard:
        print("mni152 ventricles is the share of their core, in nilearn's template, that is labelled CSF.")
    if holds(folder, "tissue-contrast"):
        figures["refused_as_not_t1"] = _refusals(ContrastCheck(folder), subjects, voxel_mm)
        print(f"Refused as not T1: {figures['refused_as_not_t1']} of these subjects.")
    print(f"\n{cohort.origin['data']}\nLabels: {cohort.origin['labels']}\n{NOT_FOR_DIAGNOSIS}")
    return figures


def _label(model: TissueModel, voxel_mm: np.ndarray, contrasts: list[np.ndarray]) -> np.ndarray:
    return model.label(model.cut_out(contrasts, brain_mask(contrasts[0]), voxel_mm))


def _refusals(check: ContrastCheck, subjects: list[Subject], voxel_mm: np.ndarray) -> int:
    scans = (each.contrasts[0] for each in subjects)
    return sum(check.kind(cut_out([t1], brain_mask(t1), voxel_mm, check.card["voxel_mm"])) != "t1" for t1 in scans)


def _scores(label: Callable[[list[np.ndarray]], np.ndarray], subjects: list[Subject]) -> dict[str, float]:
    found = ((label(each.contrasts), each.labels) for each in subjects)
    table = np.array([[dice(ours == tissue, truth == tissue) for tissue in (1, 2, 3)] for ours, truth in found])
    by_tissue = {f"{tissue} dice": column.mean() for tissue, column in zip(TISSUES, table.T, strict=True)}
    return by_tissue | {"mean dice": table.mean(), "worst subject": table.mean(axis=1).min()}


def _kmeans(contrasts: list[np.ndarray]) -> np.ndarray:
    """Three clusters of one brain's T1 intensities, from dark to bright."""
    brain = contrasts[0] != 0
    levels, level_of_voxel, counts = np.unique(contrasts[0][brain], return_inverse=True, return_counts=True)
    clusters = KMeans(len(TISSUES), n_init=5, random_state=0).fit(levels[:, None].astype(float), sample_weight=counts)
    labels = np.zeros(brain.shape, np.uint8)
    labels[brain] = clusters.cluster_centers_[:, 0].argsort().argsort()[clusters.labels_][level_of_voxel] + 1
    return labels
