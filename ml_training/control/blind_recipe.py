"""`train blind-controller`: PPO on patients drawn at random, once for each of three seeds."""

from pathlib import Path

from ml_training.control.environment import Task
from ml_training.control.policy import BLIND_NAMES, SHIPS_IN
from ml_training.control.recipe import NEVER_FOR_PEOPLE, learnt
from predictors.model_files import write_model

__all__ = ["SHIPS_IN", "train"]

STEPS = 5_000_000
TASK = Task(reward="piecewise", days=4, blind=True)


def train(data_dir: Path | None, out_dir: Path, *, seed: int = 0, steps: int | None = None) -> None:
    """`data_dir` is never read: the lab sees no real person."""
    for own_seed, name in enumerate(BLIND_NAMES, seed):
        weights, how = learnt(TASK, seed=own_seed, steps=steps or STEPS)
        card = {
            "about": "A PPO insulin controller for research. It is told neither of meals nor which patient it treats.",
            "data": "Simulated only: virtual patients drawn at random, new in each episode.",
            "split": "Scored on the 17 virtual patients, whose range the draws cover. No early stopping.",
            **how,
            "limits": [NEVER_FOR_PEOPLE, "It starts from a basal rate that is right for its patient."],
        }
        write_model(out_dir, name, weights, card)
