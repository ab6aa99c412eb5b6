"""Cinar's classes of time to a low (2024, 4.1.1), and the three networks for them (4.2)."""

import numpy as np
import torch
from torch import Tensor, nn

from ml_training.rivals.course_networks import LinearOnGlucose
from ml_training.rivals.windows import channel_numbers
from predictors.horizons import LOW_MG_DL
from predictors.outcomes import minutes_to_low
from predictors.timeline import Series
from simulation.arrays import Indices

CLASS_ENDS_MIN = np.array([0.0, 15, 30, 60, 120, 240, 480, 720, 1440])
CLASS_NAMES = ("low", "15m", "30m", "1h", "2h", "4h", "8h", "12h", "24h")
NO_CLASS = -1
CHANNELS = channel_numbers("glucose", "change", "basal", "bolus", "steps")
# Half of Cinar's widths, so that all six train in minutes on a CPU.
LSTM_WIDTHS = (64, 32, 16)
RESIDUAL_BLOCKS = ((32, 7), (32, 5), (32, 3), (64, 3), (64, 3))  # filters, kernel


def classes_at(sensor: Series, readings: Indices, class_count: int) -> Indices:
    """As in Cinar (2024), a reading with no low ahead within the last class has no class, and is not used."""
    until_low, seen_for = minutes_to_low(sensor, sensor.time_min[readings])
    classes = np.where(until_low <= seen_for, np.maximum(CLASS_ENDS_MIN.searchsorted(until_low - 2.5), 1), class_count)
    classes = np.where(sensor.value[readings] < LOW_MG_DL, 0, classes)
    return np.where(classes < class_count, classes, NO_CLASS)


def class_weights(classes: Tensor, class_count: int) -> Tensor:
    return len(classes) / (class_count * torch.bincount(classes, minlength=class_count).clamp(min=1))


class ResidualBlock(nn.Module):
    def __init__(self, inputs: int, filters: int, kernel: int) -> None:
        super().__init__()
        self.path = nn.Sequential(
            *_convolution(inputs, filters, kernel), nn.ReLU(), *_convolution(filters, filters, kernel)
        )
        self.shortcut = nn.Identity() if inputs == filters else nn.Conv1d(inputs, filters, 1)

    def forward(self, signals: Tensor) -> Tensor:
        return torch.relu(self.path(signals) + self.shortcut(signals))


class LstmStack(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        sizes = zip((inputs, *LSTM_WIDTHS[:-1]), LSTM_WIDTHS, strict=True)
        self.layers = nn.ModuleList(nn.LSTM(before, after, batch_first=True) for before, after in sizes)

    def forward(self, signals: Tensor) -> Tensor:
        signals = signals.transpose(1, 2)
        for layer in self.layers:
            signals, _ = layer(signals)
        return signals.transpose(1, 2)


class TimeToLowNetwork(nn.Module):
    def __init__(self, design: str, class_count: int) -> None:
        super().__init__()
        self.steps = 48 if class_count == 6 else 96 if design == "LSTM" else 72
        self.last_step_only = design == "LSTM"
        filters = RESIDUAL_BLOCKS[-1][0]
        if design == "LSTM":
            self.body, width = nn.Sequential(LstmStack(len(CHANNELS))), LSTM_WIDTHS[-1]
        elif design == "ResNet":
            self.body, width = nn.Sequential(*_residual_layers()), filters
        else:
            self.body, width = nn.Sequential(*_residual_layers(), nn.AvgPool1d(2), LstmStack(filters)), LSTM_WIDTHS[-1]
        self.head = nn.Sequential(nn.Linear(width, 50), nn.ReLU(), nn.Linear(50, class_count))

    def forward(self, windows: Tensor) -> Tensor:
        signals = self.body(windows[:, CHANNELS, -self.steps :])
        return self.head(signals[:, :, -1] if self.last_step_only else signals.mean(dim=2))


def classifier(design: str, class_count: int) -> nn.Module:
    return LinearOnGlucose(class_count) if design == "Logistic regression" else TimeToLowNetwork(design, class_count)


def _convolution(inputs: int, filters: int, kernel: int) -> list[nn.Module]:
    return [nn.Conv1d(inputs, filters, kernel, padding="same"), nn.BatchNorm1d(filters)]


def _residual_layers() -> list[nn.Module]:
    inputs = RESIDUAL_BLOCKS[0][0]
    layers = [*_convolution(len(CHANNELS), inputs, 9), nn.ReLU()]
    for filters, kernel in RESIDUAL_BLOCKS:
        layers.append(ResidualBlock(inputs, filters, kernel))
        inputs = filters
    return layers
