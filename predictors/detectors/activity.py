"""Exercise from whichever of glucose, pulse and steps a person has (Dénes-Fazakas 2025, 3.3)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from predictors.detectors.body_signals import CHANNELS, GLUCOSE, HEART_RATE, STEPS, bouts, held, windows, worth_asking
from predictors.detectors.findings import Finding
from predictors.model_files import read_model, write_model
from predictors.timeline import Timeline
from simulation.arrays import Floats

MODEL_NAME = "activity"
CELLS = {"gru": nn.GRU, "lstm": nn.LSTM}
WIDTH, LATEST_STEPS = 16, 4


class RecurrentNetwork(nn.Module):
    """Bidirectional within a window that is all in the past. The head also sees the latest steps as they are."""

    def __init__(self, channels: int, cell: str = "gru") -> None:
        super().__init__()
        self.recurrent = CELLS[cell](channels, WIDTH, batch_first=True, bidirectional=True)
        self.head = nn.Sequential(nn.Linear(4 * WIDTH + LATEST_STEPS * channels, 48), nn.SiLU(), nn.Linear(48, 1))

    def forward(self, steps: Tensor) -> Tensor:
        states, _ = self.recurrent(steps)
        return self.head(torch.cat([states.mean(1), states[:, -1], steps[:, -LATEST_STEPS:].flatten(1)], 1))[:, 0]

    @torch.inference_mode()
    def probability(self, steps: Floats) -> Floats:
        return torch.cat([self(part).sigmoid() for part in torch.from_numpy(steps).split(1024)]).double().numpy()


@dataclass(frozen=True)
class ActivityDetector:
    networks: nn.ModuleDict  # by signal
    thresholds: dict[str, float]

    @classmethod
    def load(cls, folder: Path) -> "ActivityDetector":
        weights, card = read_model(folder, MODEL_NAME)
        networks = nn.ModuleDict({signal: RecurrentNetwork(len(chosen)) for signal, chosen in CHANNELS.items()})
        networks.load_state_dict(weights)
        return cls(networks.eval(), card["thresholds"])

    def save(self, folder: Path, card: dict[str, Any]) -> None:
        write_model(folder, MODEL_NAME, self.networks.state_dict(), card | {"thresholds": self.thresholds})

    def find(self, timeline: Timeline, at_min: Floats) -> list[Finding]:
        """Either wearable signal is enough: cycling takes no steps, and an easy walk hardly raises the pulse."""
        asked = {signal: worth_asking(timeline, signal, at_min) for signal in CHANNELS}
        # Glucose falls for many reasons, so it has a say only while no wearable has.
        asked[GLUCOSE] &= np.isnan(held(timeline.heart_rate, at_min)) & np.isnan(held(timeline.steps, at_min))
        if not (asked[GLUCOSE] | asked[HEART_RATE] | asked[STEPS]).any():
            return []
        inputs, confidence = windows(timeline, at_min), np.zeros(len(at_min))
        for signal, network in self.networks.items():
            assert isinstance(network, RecurrentNetwork)
            if (rows := asked[signal]).any():
                probability = network.probability(inputs[rows][:, :, CHANNELS[signal]])
                confidence[rows] = np.maximum(confidence[rows], probability * (probability >= self.thresholds[signal]))
        return bouts(at_min, confidence > 0, confidence)
