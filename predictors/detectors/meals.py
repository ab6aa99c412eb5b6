"""Meals that nobody announced, from glucose alone."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from predictors.detectors.findings import Finding
from predictors.detectors.meal_size import fit_meal
from predictors.detectors.rises import features, flags, is_candidate, is_steep
from predictors.model_files import read_model, write_model
from predictors.timeline import Timeline
from simulation.arrays import Floats

MODEL_NAME = "meal-detection"
SETTINGS = ("threshold", "steep_confidence", "age_line", "size_line")
WIDTH = 64
ROUNDED_TO_G = 5


def meal_network(inputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, WIDTH), nn.SiLU(), nn.Linear(WIDTH, WIDTH), nn.SiLU(), nn.Linear(WIDTH, 1))


@torch.inference_mode()
def probability(network: nn.Module, inputs: Floats) -> Floats:
    return network(torch.from_numpy(inputs))[:, 0].sigmoid().double().numpy()


@dataclass(frozen=True)
class MealDetector:
    network: nn.Module
    threshold: float
    steep_confidence: float  # how often a steep rise followed a logged meal
    # Slope and intercept from the absorption model's fit to what people logged: in minutes, and in log grams.
    age_line: list[float]
    size_line: list[float]

    @classmethod
    def load(cls, folder: Path) -> "MealDetector":
        weights, card = read_model(folder, MODEL_NAME)
        network = meal_network(weights["0.weight"].shape[1])
        network.load_state_dict(weights)
        return cls(network.eval(), *(card[name] for name in SETTINGS))

    def save(self, folder: Path, card: dict[str, Any]) -> None:
        settings = {name: getattr(self, name) for name in SETTINGS}
        write_model(folder, MODEL_NAME, self.network.state_dict(), card | settings)

    def find(self, timeline: Timeline, readings: np.ndarray) -> list[Finding]:
        """The meals flagged at these sensor readings, each from its start to its flag."""
        readings = readings[is_candidate(timeline.sensor, readings)]
        if not len(readings):
            return []
        at_min, chance = timeline.sensor.time_min[readings], probability(self.network, features(timeline, readings))
        steep, found = is_steep(timeline.sensor, at_min), []
        for index in flags(at_min, (chance >= self.threshold) | steep):
            age_min, carbs_g = fit_meal(timeline.sensor, at_min[index])
            start_min = float(np.round(at_min[index] - np.polyval(self.age_line, age_min)))
            carbs_g = ROUNDED_TO_G * np.round(np.exp(np.polyval(self.size_line, np.log(carbs_g))) / ROUNDED_TO_G)
            confidence = max(float(chance[index]), self.steep_confidence if steep[index] else 0.0)
            found.append(Finding(start_min, float(at_min[index]), confidence, float(carbs_g)))
        return found
