"""The policy and value networks, and a trained policy as a controller."""

from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy

from ml_training.control.environment import Task, spaces
from ml_training.control.pump import Pumps
from predictors.model_files import read_model
from simulation.arrays import Floats
from simulation.closed_loop import Controller, Ward

NAME = "controller"
BLIND_NAMES = tuple(f"blind-controller-{place}" for place in range(3))  # one for each seed
SHIPS_IN = Path(__file__).parent / "weights"


def network_options(layers: dict[str, list[int]]) -> dict[str, Any]:
    return {"net_arch": layers, "activation_fn": torch.nn.ELU, "log_std_init": -1.0}


def load_policy(folder: Path, name: str = NAME) -> ActorCriticPolicy:
    weights, card = read_model(folder, name)
    pump_type = Task(**card["task"]).pump_type
    policy = ActorCriticPolicy(*spaces(pump_type), lr_schedule=lambda _: 0.0, **network_options(card["layers"]))
    policy.load_state_dict(weights)
    return policy


def learned(
    ward: Ward, policy: ActorCriticPolicy, *, suspend: bool = True, pump_type: type[Pumps] = Pumps
) -> Controller:
    pumps = pump_type(ward, suspend=suspend)

    def rates() -> Floats:
        return pumps.rates(policy.predict(pumps.observe(), deterministic=True)[0])

    return rates
