"""Dice of each tissue on the held-out subjects, by the code that `segment` runs, beside k-means."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.cluster import KMeans

from imaging.model_files import NOT_FOR_DIAGNOSIS, folder_for
from imaging.tissue import TissueModel
from imaging.tissue_network import TISSUES
from ml_training.mri.errors import as_data_errors
from ml_training.mri.scores import check_unseen, dice
from ml_training.report import Figures, flat, print_table
from ml_training.tissue.recipe import NETWORKS
from ml_training.tissue.subjects import Subject, read_cohort


@as_data_errors()
def evaluate(data_dir: Path, model_dir: Path | None, plots_dir: Path | None) -> Figures:
    cohort, folder = read_cohort(data_dir), folder_for("tissue", model_dir)
    subjects = cohort.split()[1]
    rows = {}
    for kind in [kind for kind in NETWORKS if (folder / f"tissue-{kind}.json").exists()] or NETWORKS:
        model = TissueModel(kind, folder)
        check_unseen(f"tissue-{kind}", model.card, (each.name for each in subjects))
        label = partial(model.label, voxel_mm=np.full(3, cohort.voxel_mm), assume_stripped=True)
        rows[f"unet {kind}"] = _scores(label, subjects)
    served = next(iter(rows.values()))
    rows["kmeans"] = _scores(_kmeans, subjects)
    print_table(f"Dice, averaged over {len(subjects)} subjects not trained on", rows)
    print(f"\n{cohort.origin['data']}\nLabels: {cohort.origin['labels']}\n{NOT_FOR_DIAGNOSIS}")
    return {"subjects": len(subjects)} | flat({"": served}) | flat(rows)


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
