"""Fit one forecast network to examples."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, huber_loss

from ml_training.forecast.examples import Examples, random_batches
from ml_training.loop import Schedule, fit
from predictors.features import LOG_FIELDS
from predictors.horizons import RISK_EDGES_MIN
from predictors.network import SOURCES, Batch, ForecastNetwork, NetworkShape

BAND_TAIL = 0.05  # the share of outcomes on each side of the 90% band
RISK_WEIGHTS = torch.tensor([4.0 if edge <= 60 else 1.0 if edge <= 120 else 0.3 for edge in RISK_EDGES_MIN])


def shape_for(examples: Examples) -> NetworkShape:
    return NetworkShape(*(examples[name].shape[1] for name in ("history", "habits", *SOURCES)))


def fit_network(
    examples: Examples,
    shape: NetworkShape,
    schedule: Schedule,
    *,
    seed: int,
    label: str = "",
    hidden_fields: Sequence[str] = LOG_FIELDS,
) -> ForecastNetwork:
    torch.manual_seed(seed)
    network = ForecastNetwork(shape)
    batches = random_batches(examples, schedule.batch_size, hidden_fields)
    fit(network, lambda: forecast_loss(network, next(batches)), schedule, label)
    return network


def forecast_loss(network: ForecastNetwork, batch: Batch) -> Tensor:
    output, spread = network(batch), network.spread_mg_dl
    seen = ~batch["change_mg_dl"].isnan()
    error = (batch["change_mg_dl"].nan_to_num() - output.change_mg_dl) / spread
    course = huber_loss(error, torch.zeros_like(error), delta=3.0, reduction="none")
    # The band follows the forecast and does not pull on it.
    band = _pinball(error.detach() + output.below_mg_dl / spread, BAND_TAIL)
    band = band + _pinball(error.detach() - output.above_mg_dl / spread, 1 - BAND_TAIL)
    weights = RISK_WEIGHTS * ~batch["first_low"].isnan()
    risk = binary_cross_entropy_with_logits(
        output.hazard_logits, batch["first_low"].nan_to_num(), weights, reduction="none"
    )
    return ((course + band) * seen).mean() + 0.5 * risk.sum(dim=1).mean()


def _pinball(error: Tensor, quantile: float) -> Tensor:
    return torch.maximum(quantile * error, (quantile - 1) * error)
