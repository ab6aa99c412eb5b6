"""The thesis' models (Dénes-Fazakas 2025, 3.4.4 and 3.4.7), and boosted trees."""

import warnings

import numpy as np
import torch
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from ml_training.datasets.wisdm import Recording
from ml_training.eating.recipe import Crops
from ml_training.loop import Schedule, fit
from predictors.detectors.wrist import GRAVITY_M_S2, RATE_HZ, WINDOW_S, WINDOW_SAMPLES
from simulation.arrays import Floats, Mask

LSTM_WIDTH = 64  # the thesis has 256, for 354 whole days of data
BANDS_HZ = (0.02, 0.1, 0.3, 0.7, 1.5, 3.0)
CLASSIFIERS = {
    "random forest": lambda: RandomForestClassifier(100, random_state=0),
    "MLP": lambda: make_pipeline(StandardScaler(), MLPClassifier((100, 100, 100), max_iter=40, random_state=0)),
    "boosted trees": lambda: HistGradientBoostingClassifier(max_leaf_nodes=15, early_stopping=False),
}


class ThesisLstm(nn.Module):
    """Two layers over 60 vectors of 12, one a second. Here they hold each channel's mean and spread."""

    def __init__(self) -> None:
        super().__init__()
        self.recurrent = nn.LSTM(12, LSTM_WIDTH, num_layers=2, dropout=0.2, batch_first=True)
        dense = [nn.Linear(LSTM_WIDTH, 64), nn.ReLU(), nn.Dropout(0.2), nn.Linear(64, 64), nn.ReLU(), nn.Dropout(0.2)]
        self.head = nn.Sequential(*dense, nn.Linear(64, 1))

    def forward(self, windows: Tensor) -> Tensor:
        seconds = (windows / torch.tensor(3 * [GRAVITY_M_S2 / 2] + 3 * [0.5])).view(-1, WINDOW_S, RATE_HZ, 6)
        means = seconds.mean(2)
        spreads = (seconds - means[:, :, None]).abs().mean(2)
        return self.head(self.recurrent(torch.cat([means.asinh(), (5 * spreads).asinh()], 2))[0].mean(1))[:, 0]


def lstm_probability(recordings: list[Recording], asked: Floats, steps: int) -> Floats:
    torch.manual_seed(0)
    crops, network = Crops(recordings, WINDOW_SAMPLES, seed=0), ThesisLstm()
    schedule = Schedule(steps=steps, batch_size=32, learning_rate=6e-3, weight_decay=0.05)

    def loss() -> Tensor:
        windows, is_eating, _ = crops.draw(schedule.batch_size)
        return binary_cross_entropy_with_logits(network(windows), is_eating)

    fit(network, loss, schedule)
    with torch.inference_mode():
        return network(torch.from_numpy(asked)).sigmoid().numpy()


def classifier_probabilities(windows: Floats, is_eating: Mask, asked: Floats) -> dict[str, Floats]:
    known, unknown = _statistics(windows), _statistics(asked)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return {name: make().fit(known, is_eating).predict_proba(unknown)[:, 1] for name, make in CLASSIFIERS.items()}


def _statistics(windows: Floats) -> Floats:
    sizes = [np.linalg.norm(windows[..., part], axis=2, keepdims=True) for part in (slice(3), slice(3, 6))]
    signals = np.concatenate([windows, *sizes], axis=2)
    power = np.abs(np.fft.rfft(signals, axis=1)) ** 2
    bands = np.add.reduceat(power, [round(hz * WINDOW_S) for hz in BANDS_HZ], axis=1)
    levels = np.percentile(signals, [5, 25, 50, 75, 95], axis=1).transpose(1, 0, 2)
    return np.concatenate([np.arcsinh(levels), np.log1p(bands)], axis=1).reshape(len(windows), -1)
