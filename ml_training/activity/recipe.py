"""Train a bidirectional GRU for each signal, on the study whose labels were not made from that signal."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
from torch import nn

from ml_training.activity.fitting import TRAINING_STEPS, fit_network, schedule_of, served_threshold
from ml_training.activity.studies import read_hupa, read_uom, with_glucose
from predictors.detectors.activity import ActivityDetector
from predictors.detectors.body_signals import GLUCOSE, HEART_RATE, STEPS
from predictors.model_files import SHIPPED_DIR

SHIPS_IN = SHIPPED_DIR
CARD = {
    "about": "Whether the last 15 minutes were exercise, from 2 hours of glucose alone, with pulse, or with steps.",
    "data": "Real people, with proxy labels. Pulse: HUPA-UCM, where exercise is 750 steps in 15 minutes. Glucose and "
    "steps: T1D-UOM, where it is what a watch called walking or running. Nothing simulated. See docs/credits.md.",
    "split": "Trained on all but the validation people. Its scores come from five folds by person.",
    "limits": [
        "No label is exercise that a person logged. All of them are walking or running, so other sports are untested.",
        "The watch that made T1D-UOM's labels also counted its steps, which flatters the network for steps.",
        "From glucose alone it finds few bouts, and most of what it suggests is wrong.",
        "Trained on adults with type 1 diabetes. Fever, stress and a child's pulse can pass for exercise.",
        "Not a medical device. It never advises a dose.",
    ],
}


def train(data_dir: Path, out_dir: Path, *, seed: int = 0, steps: int | None = None) -> None:
    uom, schedules = read_uom(data_dir), {key: schedule_of(steps or usual) for key, usual in TRAINING_STEPS.items()}
    networks, thresholds, people = nn.ModuleDict(), {}, {}
    for signal, study in {GLUCOSE: with_glucose(uom), HEART_RATE: read_hupa(data_dir), STEPS: uom}.items():
        rows = np.flatnonzero(study.may_train)
        networks[signal] = network = fit_network(study, rows, signal, schedules[signal], seed=seed, label=signal)
        thresholds[signal] = served_threshold(study, rows, signal, network)
        people[signal] = " ".join(np.unique(study.person[rows]))
    card = CARD | {
        "trained_on": people,
        "seed": seed,
        "schedules": {key: asdict(each) for key, each in schedules.items()},
    }
    ActivityDetector(networks, thresholds).save(out_dir, card)
