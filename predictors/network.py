"""The forecast network.

People dose when they eat, so a free network learns that insulin raises glucose. Here the free part
sees only glucose and old habits. It gives a course, and says how strongly each log input counts;
those gains cannot be negative. So carbohydrate can only raise the forecast and lower the risk, and
insulin and activity can only do the opposite, whatever the weights are.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import silu, softplus

from predictors.horizons import KNOTS_MIN, RISK_EDGES_MIN, SPREAD_MG_DL

KNOTS, RISKS = len(KNOTS_MIN), len(RISK_EDGES_MIN)
SOURCES = ("carbs", "insulin", "activity")
Batch = Mapping[str, Tensor]  # the fields of Features

_KNOT_OF_STRETCH = np.minimum(KNOTS_MIN.searchsorted(RISK_EDGES_MIN), KNOTS - 1)


@dataclass(frozen=True)
class NetworkShape:
    history: int
    habits: int
    carbs: int
    insulin: int
    activity: int
    width: int = 64
    blocks: int = 2
    # The least that a gram absorbed and a unit acting move glucose, for a typical person.
    least_mg_dl_per_g: float = 0.9
    least_mg_dl_per_unit: float = 11.0
    scale_power: float = 0.7  # how far a person's usual meal and dose rescale those
    least_logit_per_spread: float = 0.5  # how far those least effects move the risk


class Output(NamedTuple):
    change_mg_dl: Tensor  # row, knot
    below_mg_dl: Tensor  # from the forecast down to the band's edge
    above_mg_dl: Tensor
    hazard_logits: Tensor  # row, stretch: the chance of a low in it, given none before it
    effects_mg_dl: Tensor  # row, source, knot: the part of the change that each source makes
    situation: Tensor  # the last hidden layer, which has seen none of the last day's logs


class ForecastNetwork(nn.Module):
    spread_mg_dl: Tensor

    def __init__(self, shape: NetworkShape) -> None:
        super().__init__()
        self.shape = shape
        width, inputs = shape.width, shape.carbs + shape.insulin + shape.activity
        self.entry = nn.Linear(shape.history + shape.habits, width)
        self.blocks = nn.ModuleList(
            nn.Sequential(
                nn.LayerNorm(width, elementwise_affine=False),
                nn.Linear(width, width),
                nn.SiLU(),
                nn.Linear(width, width),
            )
            for _ in range(shape.blocks)
        )
        self.course = nn.Linear(width, 3 * KNOTS + RISKS)
        # A gain is a constant for each input and horizon, times a factor that the situation sets.
        self.gains = nn.Parameter(torch.full((inputs, KNOTS + RISKS), -0.75))
        self.input_factors = nn.Linear(width, inputs)
        self.widening = nn.Parameter(torch.full((inputs, 2 * KNOTS), -1.0))
        for layer in (self.course, self.input_factors):
            nn.init.zeros_(layer.weight)
        self.register_buffer("spread_mg_dl", torch.tensor(SPREAD_MG_DL, dtype=torch.float32), persistent=False)

    def forward(self, batch: Batch) -> Output:
        hidden = self.entry(torch.cat([batch["history"], batch["habits"]], dim=1))
        for block in self.blocks:
            hidden = hidden + block(hidden)
        situation = silu(hidden)
        change, below, above, hazards = self.course(situation).split([KNOTS, KNOTS, KNOTS, RISKS], dim=1)

        sizes = [batch[source].shape[1] for source in SOURCES]
        inputs = torch.cat([batch[source] for source in SOURCES], dim=1)
        inputs = inputs * 2 * torch.sigmoid(self.input_factors(situation))
        pushes = zip(inputs.split(sizes, dim=1), _positive(self.gains).split(sizes), strict=True)
        carbs, insulin, activity = (amounts @ gains for amounts, gains in pushes)

        scale, spread = batch["dose_scale"] ** self.shape.scale_power, self.spread_mg_dl
        least_rise = self.shape.least_mg_dl_per_g * scale[:, :1] * batch["carbs_to_come_g"]
        least_fall = self.shape.least_mg_dl_per_unit * scale[:, 1:] * batch["insulin_to_come_units"]
        least_risk = self.shape.least_logit_per_spread * ((least_fall - least_rise) / spread)[:, _KNOT_OF_STRETCH]
        effects = torch.stack(
            [
                carbs[:, :KNOTS] * spread + least_rise,
                -insulin[:, :KNOTS] * spread - least_fall,
                -activity[:, :KNOTS] * spread,
            ],
            dim=1,
        )
        wider_below, wider_above = (inputs.abs() @ _positive(self.widening)).split(KNOTS, dim=1)
        return Output(
            change_mg_dl=change * spread + effects.sum(dim=1),
            below_mg_dl=(softplus(below + 1) + wider_below) * spread,
            above_mg_dl=(softplus(above + 1) + wider_above) * spread,
            hazard_logits=3 * (hazards + (insulin + activity - carbs)[:, KNOTS:]) + least_risk - 4,
            effects_mg_dl=effects,
            situation=situation,
        )


def _positive(parameter: Tensor) -> Tensor:
    """Steep, so that a gain can go from nothing to large within one short training."""
    return softplus(4 * parameter)
