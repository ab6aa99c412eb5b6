"""Models that forecast the change in glucose: Gülesir's CNN (2018, 6.1), and a linear regression."""

import torch
from torch import Tensor, nn

from ml_training.rivals.windows import channel_numbers
from predictors.horizons import KNOTS_MIN

CNN_STEPS, CNN_FILTERS, CNN_KERNEL = 50, 4, 5


class MultiStepCnn(nn.Module):
    """Two rounds of convolution and pooling, then one linear layer, at Gülesir's size.

    Pooling rounds up here; rounding down, as Gülesir's does, throws the newest readings away.
    """

    def __init__(self, with_sensitivity: bool) -> None:
        super().__init__()
        self.channels = channel_numbers(
            "glucose", "change", "bolus", "basal", "carbs", *["sensitivity"] * with_sensitivity
        )
        rounds = [
            layer
            for inputs in (len(self.channels), CNN_FILTERS)
            for layer in (nn.Conv1d(inputs, CNN_FILTERS, CNN_KERNEL), nn.ReLU(), nn.MaxPool1d(2, ceil_mode=True))
        ]
        self.layers = nn.Sequential(*rounds, nn.Flatten(), nn.Linear(10 * CNN_FILTERS, len(KNOTS_MIN)))

    def forward(self, windows: Tensor) -> Tensor:
        return self.layers(windows[:, self.channels, -CNN_STEPS:])


class LinearOnGlucose(nn.Module):
    """The present value and the last four hours' differences from it."""

    def __init__(self, outputs: int = len(KNOTS_MIN)) -> None:
        super().__init__()
        self.layer = nn.Linear(49, outputs)
        nn.init.zeros_(self.layer.weight)

    def forward(self, windows: Tensor) -> Tensor:
        glucose, change = channel_numbers("glucose", "change")
        # Steps between neighbours hold the same information, and are far quicker to fit.
        steps = 5 * windows[:, change, -49:].diff(dim=1)
        return self.layer(torch.cat([3 * windows[:, glucose, -1:], steps], dim=1))
