"""Train the served forecast and write its weights and card."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from ml_training.datasets import DataError, read_people
from ml_training.forecast.examples import training_examples
from ml_training.forecast.fitting import fit_network, shape_for
from ml_training.loop import Schedule
from ml_training.splits import is_held_out, training_people
from predictors.forecaster import Forecaster

NETWORKS = 3
STEPS = 5000
LIMITS = [
    "Not a medical device. It never advises a dose and does not replace a sensor's own alarms.",
    "Trained on adults, most with type 1 diabetes. Untested on children and in pregnancy.",
    "It cannot foresee a meal, a dose or exercise that has not been logged.",
    "People in the data treated their lows, so it forecasts what happens with usual care, not without any.",
]


def train(data_dir: Path, out_dir: Path, *, seed: int = 0, steps: int | None = None) -> None:
    everyone = read_people(data_dir)
    people = training_people(everyone)
    examples = training_examples([person.timeline for person in people], np.random.default_rng(seed))
    if not examples:
        raise DataError(f"{data_dir} holds no readings of anyone who may be trained on")
    schedule = Schedule(steps=steps or STEPS)
    networks = [
        fit_network(
            examples, shape_for(examples), schedule, seed=seed + number, label=f"network {number + 1}/{NETWORKS}"
        )
        for number in range(NETWORKS)
    ]
    card = {
        "about": "Glucose for the next 3 hours with a 90% band, and the chance of going under 70 mg/dL.",
        "data": "Real people from the public studies in docs/credits.md. Nothing simulated.",
        "split": "By person. A fixed number of steps, with no early stopping.",
        "trained_on": " ".join(person.name for person in people),
        "held_out": " ".join(person.name for person in everyone if is_held_out(person)),
        "seed": seed,
        "schedule": asdict(schedule),
        "limits": LIMITS,
    }
    Forecaster(networks).save(out_dir, card)
