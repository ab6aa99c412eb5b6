"""What every forecast model's card says of its data and its limits."""

from dataclasses import asdict
from typing import Any

from ml_training.datasets import Person
from ml_training.loop import Schedule
from ml_training.splits import is_held_out

LIMITS = [
    "Not a medical device. It never advises a dose and does not replace a sensor's own alarms.",
    "Trained on adults, most with type 1 diabetes. Untested on children and in pregnancy.",
    "It cannot foresee a meal, a dose or exercise that has not been logged.",
    "People in the data treated their lows, so it forecasts what happens with usual care, not without any.",
]


def card(about: str, trained_on: list[Person], everyone: list[Person], schedule: Schedule, seed: int) -> dict[str, Any]:
    return {
        "about": about,
        "data": "Real people from the public studies in docs/credits.md. Nothing simulated.",
        "split": "By person. A fixed number of steps, with no early stopping.",
        "trained_on": " ".join(person.name for person in trained_on),
        "held_out": " ".join(person.name for person in everyone if is_held_out(person)),
        "seed": seed,
        "schedule": asdict(schedule),
        "limits": LIMITS,
    }
