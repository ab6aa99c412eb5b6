"""One-minute windows that do not overlap, in five folds by person. Each fold trains as the shipped weights were."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly
from sklearn.metrics import f1_score, precision_score, recall_score, roc_auc_score

from ml_training.datasets import wisdm
from ml_training.datasets.wisdm import Recording
from ml_training.eating.recipe import STEPS, fit_detector, schedule_of
from ml_training.eating.rivals import classifier_probabilities, lstm_probability
from ml_training.folds import Rows, by_person, pooled
from ml_training.report import Figures, flat, print_table
from predictors.detectors.eating import WAYS_TO_WEAR, EatingDetector
from predictors.detectors.wrist import EATING_FROM, RATE_HZ, WINDOW_S, resample
from simulation.arrays import Floats, Mask

SERVED, TUNED = "Lifelog", "fine-tuned"


@dataclass(frozen=True)
class Windows:
    raw: Floats
    rate_hz: float
    subject: NDArray
    is_eating: Mask
    is_first: Mask  # of its recording


def evaluate(data_dir: Path, model_dir: Path | None = None, plots_dir: Path | None = None) -> Figures:
    return score(wisdm.read(data_dir), STEPS)


def score(recordings: list[Recording], steps: int) -> Figures:
    windows = _cut(recordings)
    folds = by_person(windows.subject, partial(_fold, recordings, windows, steps))
    chances = {name: pooled([(rows, answers[name]) for rows, answers in folds]) for name in folds[0][1]}
    later = ~windows.is_first
    tuning = {"before tuning": chances[SERVED], "after tuning": chances.pop(TUNED)}
    tuned = {name: _scores(windows.is_eating[later], each[later]) for name, each in tuning.items()}
    table = {name: _scores(windows.is_eating, each) for name, each in chances.items()}
    print_table(f"{len(later)} scripted minutes, {windows.is_eating.mean():.0%} of them eating", table)
    print_table("Later minutes, with answers to what was flagged in each activity's first", tuned)
    return flat({"": table.pop(SERVED)}) | flat(table) | flat(tuned)


def _cut(recordings: list[Recording]) -> Windows:
    size = round(WINDOW_S * recordings[0].rate_hz)
    places = [(each, start) for each in recordings for start in range(0, len(each.samples) - size + 1, size)]
    return Windows(
        raw=np.array([each.samples[start : start + size] for each, start in places]),
        rate_hz=recordings[0].rate_hz,
        subject=np.array([each.subject for each, _ in places]),
        is_eating=np.array([each.is_eating for each, _ in places]),
        is_first=np.array([start == 0 for _, start in places]),
    )


def _fold(recordings: list[Recording], windows: Windows, steps: int, train: Rows, test: Rows) -> dict[str, Floats]:
    def prepared(raw: Floats, rate_hz: float = windows.rate_hz) -> Floats:
        return np.array([resample(each, rate_hz) for each in raw])

    people = set(windows.subject[train].tolist())
    known, raw = [each for each in recordings if each.subject in people], windows.raw[test]
    detector, asked = fit_detector(known, schedule_of(steps), seed=0), prepared(raw)
    variants = {
        SERVED: asked,
        "other wrist": asked * WAYS_TO_WEAR[1].numpy(),
        "accelerometer alone": asked * [1, 1, 1, 0, 0, 0],
        "at 50 Hz": prepared(resample_poly(raw, 50, round(windows.rate_hz), axis=1, padtype="line"), 50),
        "at 10 Hz, unfiltered": raw[:, :: round(windows.rate_hz / RATE_HZ)],
    }
    embeddings = {name: detector.embed(each) for name, each in variants.items()}
    return {
        **{name: detector.probability(each) for name, each in embeddings.items()},
        TUNED: _fine_tuned(detector, embeddings[SERVED], windows, test),
        "thesis LSTM": lstm_probability(known, asked, steps // 2),
        **classifier_probabilities(prepared(windows.raw[train]), windows.is_eating[train], asked),
    }


def _fine_tuned(detector: EatingDetector, embeddings: Floats, windows: Windows, rows: Rows) -> Floats:
    """As on the server, a person is only ever asked about what was flagged."""
    chance = detector.probability(embeddings)
    for subject in np.unique(windows.subject[rows]):
        own = windows.subject[rows] == subject
        answered = own & windows.is_first[rows] & (chance >= EATING_FROM)
        head = detector.fine_tuned(embeddings[answered], windows.is_eating[rows][answered])
        chance[own] = detector.probability(embeddings[own], head)
    return chance


def _scores(is_eating: Mask, chance: Floats) -> dict[str, float]:
    measures = {"f1": f1_score, "precision": precision_score, "recall": recall_score}
    found = {name: measure(is_eating, chance >= EATING_FROM, zero_division=0) for name, measure in measures.items()}
    return found | {"auc": roc_auc_score(is_eating, chance)}
