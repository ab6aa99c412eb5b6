"""Every model on every study, in five folds by person. Each fold trains as the shipped weights were trained."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import f1_score, roc_auc_score

from ml_training.activity import fitting
from ml_training.activity.rivals import features_of, rival_probabilities
from ml_training.activity.studies import Study, read_hupa, read_mss, read_uom, with_glucose
from ml_training.activity.synthetic import simulated_windows
from ml_training.folds import Rows, by_person, pooled
from ml_training.report import Figures, flat, print_table
from predictors.detectors.body_signals import CHANNELS, GLUCOSE, HEART_RATE, STEPS
from simulation.arrays import Floats, Mask

SERVED = "bidirectional GRU"
NETWORKS = {SERVED: "gru", "bidirectional LSTM": "lstm"}
THRESHOLD_ROWS = 10_000

Answers = dict[str, Floats]  # by model: a row for each moment, of its probability and whether that passes a threshold
Table = dict[str, dict[str, float]]


def evaluate(data_dir: Path, model_dir: Path | None = None, plots_dir: Path | None = None) -> Figures:
    hupa, uom = read_hupa(data_dir), read_uom(data_dir)
    experiments = {
        "HUPA heart rate": (hupa, HEART_RATE),
        "HUPA glucose": (with_glucose(hupa), GLUCOSE),
        "MSS heart rate": (read_mss(data_dir), HEART_RATE),
        "UOM steps": (uom, STEPS),
        "UOM glucose": (with_glucose(uom), GLUCOSE),
    }
    figures: Figures = {}
    for title, (study, signal) in experiments.items():
        table = score(study, signal)
        print_table(f"{title}: proxy labels, {study.is_active.mean():.1%} of moments active", table)
        figures = (figures or flat({"": table[SERVED]})) | flat(table, title)

    inputs, is_active, person = simulated_windows()
    table = _table(is_active, _in_folds(person, partial(_synthetic_fold, inputs, is_active, person)))
    print_table(f"Simulated patients, glucose alone: {is_active.mean():.1%} of moments active", table)
    return figures | flat(table, "simulated")


def score(study: Study, signal: str) -> Table:
    answers = _in_folds(study.person, partial(_fold, study, signal))
    table = _table(study.is_active, answers)
    table[SERVED] |= fitting.bout_scores(study, np.arange(len(study.person)), answers[SERVED][:, 2] > 0)
    return table


def _fold(study: Study, signal: str, train: Rows, test: Rows) -> Answers:
    train = train[study.may_train[train]]
    sample, schedule = _sample(train), fitting.schedule_of(fitting.TRAINING_STEPS[signal])
    asked = np.concatenate([sample, test])
    networks = {
        name: fitting.fit_network(study, train, signal, schedule, seed=0, cell=cell) for name, cell in NETWORKS.items()
    }
    inputs = study.windows[asked][:, :, CHANNELS[signal]]
    chances = {name: network.probability(inputs) for name, network in networks.items()}
    chances |= rival_probabilities(features_of(study.windows, signal), study.is_active, study.person, train, asked)
    answers = _judged(chances, study.is_active[sample])
    threshold = fitting.served_threshold(study, train, signal, networks[SERVED])
    is_suggested = study.asked[signal][test] & (answers[SERVED][:, 0] >= threshold)
    return answers | {SERVED: np.column_stack([answers[SERVED], is_suggested])}


def _synthetic_fold(inputs: Floats, is_active: Mask, person: NDArray, train: Rows, test: Rows) -> Answers:
    sample = _sample(train)
    chances = rival_probabilities(inputs, is_active, person, train, np.concatenate([sample, test]))
    return _judged(chances, is_active[sample])


def _sample(train: Rows) -> Rows:
    return np.random.default_rng(0).permutation(train)[:THRESHOLD_ROWS]


def _judged(chances: dict[str, Floats], is_active: Mask) -> Answers:
    """The first rows are of training people, whose labels are given. They set the threshold for the rest."""
    known = len(is_active)
    return {
        name: np.column_stack([each[known:], each[known:] >= fitting.best_f1_threshold(is_active, each[:known])])
        for name, each in chances.items()
    }


def _in_folds(person: NDArray, work: Callable[[Rows, Rows], Answers]) -> Answers:
    folds = by_person(person, work)
    return {name: pooled([(rows, answers[name]) for rows, answers in folds]) for name in folds[0][1]}


def _table(is_active: Mask, answers: Answers) -> Table:
    return {
        name: {"auc": roc_auc_score(is_active, each[:, 0]), "f1": f1_score(is_active, each[:, 1] > 0)}
        for name, each in answers.items()
    }
