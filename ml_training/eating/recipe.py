"""Train the eating network on crops that are turned, mirrored, stretched, and sometimes without their gyroscope."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch
from scipy.spatial.transform import Rotation
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

from ml_training.datasets import wisdm
from ml_training.datasets.wisdm import Recording
from ml_training.loop import Schedule, fit
from predictors.detectors.eating import MODEL_NAME, WAYS_TO_WEAR, EatingDetector, EatingNetwork
from predictors.detectors.wrist import RATE_HZ, WINDOW_SAMPLES, resample
from predictors.model_files import SHIPPED_DIR, write_model

SHIPS_IN = SHIPPED_DIR
STEPS = 2000
CROP_SAMPLES = 30 * RATE_HZ  # pooling lets a network trained on half a minute read a whole one
TILT_SD_RAD, MOST_STRETCH, NO_GYROSCOPE_SHARE = 0.15, 0.2, 0.25
CARD = {
    "about": "Whether a minute of wrist accelerometer and gyroscope samples shows eating.",
    "data": "WISDM 2019: real people doing scripted three-minute activities. See docs/credits.md.",
    "split": "Trained on everyone. Its scores come from five folds by person, each trained in the same way.",
    "limits": [
        "The activities are scripted, and a fifth of them are eating. Free living will be harder: it holds far less "
        "eating and many gestures that the data lacks, so expect more false suggestions than the scores imply.",
        "The watch was on the hand that ate. The other wrist is simulated by mirroring; a watch on the hand that "
        "does not eat is untested.",
        "Drinking does not count as eating, and it cannot tell what or how much was eaten.",
        "Not a medical device. It never advises a dose.",
    ],
}


def train(data_dir: Path, out_dir: Path, *, seed: int = 0, steps: int | None = None) -> None:
    recordings, schedule = wisdm.read(data_dir), schedule_of(steps or STEPS)
    detector = fit_detector(recordings, schedule, seed=seed, label=MODEL_NAME)
    people = " ".join(map(str, sorted({each.subject for each in recordings})))
    card = CARD | {"trained_on": people, "seed": seed, "schedule": asdict(schedule)}
    write_model(out_dir, MODEL_NAME, detector.network.state_dict(), card)


def schedule_of(steps: int) -> Schedule:
    return Schedule(steps=steps, batch_size=48, learning_rate=6e-3, weight_decay=0.1)


def fit_detector(recordings: list[Recording], schedule: Schedule, *, seed: int, label: str = "") -> EatingDetector:
    torch.manual_seed(seed)
    crops, network = Crops(recordings, CROP_SAMPLES, seed), EatingNetwork()

    def loss() -> Tensor:
        windows, is_eating, activity = crops.draw(schedule.batch_size)
        embedding = network(windows)
        told_apart = cross_entropy(network.activity(embedding), activity, label_smoothing=0.05)
        return binary_cross_entropy_with_logits(network.eating(embedding)[:, 0], is_eating) + told_apart / 2

    fit(network, loss, schedule, label)
    return EatingDetector(network)


class Crops:
    """Random stretches of the recordings, as other people and other watches might have given them."""

    def __init__(self, recordings: list[Recording], length: int, seed: int) -> None:
        usable = [each for each in recordings if len(each.samples) / each.rate_hz * RATE_HZ > 1.3 * WINDOW_SAMPLES]
        parts = [resample(each.samples, each.rate_hz) for each in usable]
        self.samples, self.length = torch.from_numpy(np.concatenate(parts)), length
        self.sizes = np.array([len(part) for part in parts])
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.is_eating = torch.tensor([float(each.is_eating) for each in usable])
        self.activity = torch.tensor([each.activity for each in usable])
        self.rng = np.random.default_rng(seed)

    def draw(self, count: int) -> tuple[Tensor, Tensor, Tensor]:
        rng = self.rng
        chosen, speed = rng.integers(len(self.sizes), size=count), 1 + MOST_STRETCH * rng.uniform(-1, 1, count)
        first = self.starts[chosen] + rng.random(count) * (self.sizes[chosen] - speed * self.length - 1)
        places = torch.from_numpy(first[:, None] + speed[:, None] * np.arange(self.length))
        windows = self.samples[places.long()].lerp(self.samples[places.long() + 1], places.frac().float()[..., None])
        tilt = torch.from_numpy(Rotation.from_rotvec(rng.normal(0, TILT_SD_RAD, (count, 3))).as_matrix()).float()
        windows = (windows.view(count, -1, 3) @ tilt).view(count, -1, 6)
        windows *= WAYS_TO_WEAR[rng.integers(len(WAYS_TO_WEAR), size=count)][:, None]
        windows[..., 3:] *= torch.from_numpy(speed * (rng.random(count) >= NO_GYROSCOPE_SHARE)).float()[:, None, None]
        return windows, self.is_eating[chosen], self.activity[chosen]
