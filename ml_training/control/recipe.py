"""`train controller`: PPO on random days of the 17 virtual patients."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from ml_training.control.environment import Task, WardEnv
from ml_training.control.policy import NAME, SHIPS_IN, network_options
from predictors.model_files import write_model

__all__ = ["SHIPS_IN", "train"]

STEPS = 7_000_000
TASK = Task(reward="piecewise", days=3)
LAYERS = {"pi": [64, 64], "vf": [96, 96]}
BEDS_PER_PATIENT, STEPS_PER_ROLLOUT, BATCHES_PER_ROLLOUT = 12, 144, 24
DISCOUNT = 0.985  # looks about 5.5 hours ahead, which is as long as a dose acts
LEARNING_RATE = 1.5e-3
NEVER_FOR_PEOPLE = "Never for a real person. It has seen no illness, exercise, sensor fault or pump fault."


def train(data_dir: Path | None, out_dir: Path, *, seed: int = 0, steps: int | None = None) -> None:
    """`data_dir` is never read: the lab sees no real person."""
    weights, how = learnt(TASK, seed=seed, steps=steps or STEPS)
    card = {
        "about": "A PPO insulin controller for research on virtual patients. It is never told of meals.",
        "data": "Simulated only: random days of the 17 virtual patients.",
        "split": "Scored on other days of the same patients, as in the thesis. No early stopping.",
        **how,
        "limits": [NEVER_FOR_PEOPLE, "It is told which of the 17 patients it treats, and cannot treat any other."],
    }
    write_model(out_dir, NAME, weights, card)


def learnt(task: Task, *, seed: int, steps: int) -> tuple[dict[str, torch.Tensor], dict[str, Any]]:
    """A policy's weights, and how they were made, for its card."""
    torch.set_num_threads(1)  # networks this small run no faster on more
    ward = WardEnv(task, beds_per_patient=BEDS_PER_PATIENT, seed=seed)
    model = PPO(
        "MlpPolicy",
        VecNormalize(ward, norm_obs=False, gamma=DISCOUNT),
        learning_rate=lambda share_left: LEARNING_RATE * max(share_left, 0.0),
        n_steps=STEPS_PER_ROLLOUT,
        batch_size=ward.num_envs * STEPS_PER_ROLLOUT // BATCHES_PER_ROLLOUT,
        n_epochs=3,
        gamma=DISCOUNT,
        policy_kwargs=network_options(LAYERS),
        seed=seed,
        device="cpu",
    )
    model.learn(steps)
    return model.policy.state_dict(), {
        "seed": seed,
        "steps": model.num_timesteps,
        "task": asdict(task),
        "layers": LAYERS,
    }
