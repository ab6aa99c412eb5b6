"""Eating from one minute of wrist motion (Dénes-Fazakas 2025, 3.4), and its fine-tuning to one person."""

from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

import numpy as np
import torch
from scipy.optimize import minimize
from scipy.special import expit, log_expit
from torch import Tensor, nn

from predictors.detectors.wrist import GRAVITY_M_S2
from predictors.model_files import read_model
from simulation.arrays import Floats, Mask

MODEL_NAME = "eating"
WIDTHS, EMBEDDING, ACTIVITIES = (24, 32, 48, 64), 64, 18
# The four ways to wear a watch: as recorded, on the other wrist, and each of those turned half round. The other wrist
# is a mirror image, which flips acceleration along the arm, and rotation about the other two axes.
WAYS_TO_WEAR = torch.tensor(
    [[1.0, 1, 1, 1, 1, 1], [-1, 1, 1, 1, -1, -1], [-1, -1, 1, -1, -1, 1], [1, -1, 1, -1, 1, -1]]
)
PULL_TO_POPULATION = 20.0


class EatingNetwork(nn.Module):
    """Convolutions that each span about one bite, pooled over the window. A missing gyroscope is all zeros."""

    def __init__(self) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for before, after in zip((11, *WIDTHS), WIDTHS, strict=False):
            layers += [nn.Conv1d(before, after, 5, stride=2, padding=2, bias=False), nn.BatchNorm1d(after), nn.ReLU()]
        self.convolutions = nn.Sequential(*layers)
        self.summary = nn.Sequential(nn.Dropout(0.2), nn.Linear(2 * WIDTHS[-1], EMBEDDING), nn.SiLU())
        self.eating = nn.Linear(EMBEDDING, 1)
        self.activity = nn.Linear(EMBEDDING, ACTIVITIES)  # only in training: telling all apart teaches it more

    def forward(self, windows: Tensor) -> Tensor:
        """The embedding of each window of (sample, channel)."""
        force, turning = (windows[..., :3] / GRAVITY_M_S2).transpose(1, 2), windows[..., 3:].transpose(1, 2)
        jerk = force.diff(dim=2, prepend=force[..., :1])
        # Compressed, since eating is a hundred times gentler than sport.
        vigour = [(each.square().sum(1, keepdim=True) + 1e-4).log() / 4 + 1 for each in (jerk, turning)]
        channels = torch.cat([(force * 1.5).clamp(-3, 3), (10 * jerk).asinh() / 2, (2 * turning).asinh(), *vigour], 1)
        found = self.convolutions(channels)
        return self.summary(torch.cat([found.mean(2), found.amax(2) / 3], 1))


@dataclass(frozen=True)
class EatingDetector:
    network: EatingNetwork

    @classmethod
    def load(cls, folder: Path) -> "EatingDetector":
        network = EatingNetwork()
        network.load_state_dict(read_model(folder, MODEL_NAME)[0])
        return cls(network.eval())

    @property
    def id(self) -> str:
        """Embeddings and personal heads are of use only with the weights that made them."""
        return sha256(self.head.tobytes()).hexdigest()[:16]

    @property
    def head(self) -> Floats:
        """The population's last layer: its weights, then its bias."""
        return torch.cat([self.network.eating.weight[0], self.network.eating.bias]).detach().double().numpy()

    @torch.inference_mode()
    def embed(self, windows: Floats) -> Floats:
        """The mean over the ways to wear a watch, so that it is the same for each."""
        parts = torch.from_numpy(windows.astype(np.float32)).split(64)
        return torch.cat([sum(self.network(part * way) for way in WAYS_TO_WEAR) for part in parts]).numpy() / 4

    def probability(self, embeddings: Floats, head: Floats | None = None) -> Floats:
        head = self.head if head is None else head
        return expit(embeddings @ head[:-1] + head[-1])

    def fine_tuned(self, embeddings: Floats, is_eating: Mask) -> Floats:
        """A last layer for one person, held near the population's so that a few answers cannot ruin it."""
        inputs, signs, usual = np.column_stack([embeddings, np.ones(len(embeddings))]), 2.0 * is_eating - 1, self.head

        def loss_and_slope(head: Floats) -> tuple[float, Floats]:
            margins, moved = signs * (inputs @ head), head - usual
            loss = PULL_TO_POPULATION * moved @ moved / 2 - log_expit(margins).sum()
            return float(loss), PULL_TO_POPULATION * moved - inputs.T @ (signs * expit(-margins))

        return minimize(loss_and_slope, usual, jac=True, method="L-BFGS-B").x
