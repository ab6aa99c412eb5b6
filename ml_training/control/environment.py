"""The virtual patients as a Gymnasium environment, and as a batch of them for stable-baselines3."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.vec_env import VecEnv

from ml_training.control.blind import BlindPumps, drawn_cohort
from ml_training.control.pump import PATIENTS, Observations, Pumps
from ml_training.control.rewards import REWARDS
from simulation.arrays import Floats
from simulation.closed_loop import Ward
from simulation.meal_generator import random_meals
from simulation.virtual_patient import VIRTUAL_PATIENTS

OBSERVATION_BOUND = 40.0


@dataclass(frozen=True)
class Task:
    reward: str = "piecewise"
    days: int = 1
    suspend: bool = True
    blind: bool = False  # a new, drawn patient in each episode, of whom the controller is told nothing

    def __post_init__(self) -> None:
        if self.reward not in REWARDS:
            raise ValueError(f"reward must be one of {', '.join(REWARDS)}, not {self.reward!r}")
        if self.days < 1:
            raise ValueError(f"days must be 1 or more, not {self.days}")

    @property
    def pump_type(self) -> type[Pumps]:
        return BlindPumps if self.blind else Pumps

    def begin(self, patients: Sequence[int], rng: np.random.Generator) -> Pumps:
        cohort = drawn_cohort(len(patients), rng) if self.blind else VIRTUAL_PATIENTS
        rows = list(range(len(patients)) if self.blind else patients)
        meals = [random_meals(weight_kg=kg, days=self.days, rng=rng) for kg in cohort.weight_kg[rows]]
        return self.pump_type(Ward(rows, meals, days=self.days, rng=rng, cohort=cohort), suspend=self.suspend)

    def advance(self, pumps: Pumps, actions: np.ndarray) -> tuple[Observations, Floats]:
        pumps.ward.infuse(pumps.rates(actions))
        return pumps.observe(), REWARDS[self.reward](pumps.ward.readings_mg_dl)


def spaces(pump_type: type[Pumps] = Pumps) -> tuple[Box, Box]:
    """Of observations, and of actions."""
    return Box(-OBSERVATION_BOUND, OBSERVATION_BOUND, (pump_type.observation_size,)), Box(-1.0, 1.0, (1,))


class GlucoseEnv(gymnasium.Env):
    """Random meals for one virtual patient, 0 to 16; without `patient`, a random one in each episode."""

    def __init__(self, patient: int | None = None, **task: Any) -> None:
        if patient is not None and patient not in range(PATIENTS):
            raise ValueError(f"patient must be from 0 to {PATIENTS - 1}, not {patient}")
        self.patient, self.task = patient, Task(**task)
        if patient is not None and self.task.blind:
            raise ValueError("a blind task draws its own patients, so it takes no patient")
        self.observation_space, self.action_space = spaces(self.task.pump_type)

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[Observations, dict]:
        super().reset(seed=seed)
        patient = int(self.np_random.integers(PATIENTS)) if self.patient is None else self.patient
        self.pumps = self.task.begin([patient], self.np_random)
        return self.pumps.observe()[0], {"patient": None if self.task.blind else patient}

    def step(self, action: np.ndarray) -> tuple[Observations, float, bool, bool, dict]:
        observations, rewards = self.task.advance(self.pumps, np.asarray(action))
        ward = self.pumps.ward
        return observations[0], float(rewards[0]), False, ward.finished, {"blood_mg_dl": ward.state.blood_mg_dl[0]}


class WardEnv(VecEnv):
    """Many copies of GlucoseEnv in one set of arrays, which costs little more than one."""

    def __init__(self, task: Task, *, beds_per_patient: int, seed: int) -> None:
        self.task, self.rng, self.render_mode = task, np.random.default_rng(seed), None
        self.patients = list(range(PATIENTS)) * beds_per_patient
        super().__init__(len(self.patients), *spaces(task.pump_type))

    def reset(self) -> Observations:
        self.pumps = self.task.begin(self.patients, self.rng)
        return self.pumps.observe()

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> tuple[Observations, Floats, np.ndarray, list[dict]]:
        observations, rewards = self.task.advance(self.pumps, self.actions)
        if not self.pumps.ward.finished:
            return observations, rewards, np.zeros(self.num_envs, bool), [{} for _ in self.patients]
        # Marked as cut short, so that an overdose in the last hour still counts against the policy.
        infos = [{"terminal_observation": last, "TimeLimit.truncated": True} for last in observations]
        return self.reset(), rewards, np.ones(self.num_envs, bool), infos

    def close(self) -> None:
        """It holds nothing but arrays."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        raise NotImplementedError("The beds of a ward are not separate environments")

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
