"""The served forecast: the mean of a few networks."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from predictors.features import LOG_FIELDS, Features
from predictors.forecasts import Forecasts
from predictors.model_files import SHIPPED_DIR, read_model, write_model
from predictors.network import Batch, ForecastNetwork, NetworkShape, Output
from simulation.arrays import Floats

MODEL_NAME = "forecast"
FORECAST_RANGE_MG_DL = (20.0, 1000.0)
ROWS_AT_ONCE = 2048


class Forecaster:
    def __init__(self, networks: Sequence[ForecastNetwork]) -> None:
        # In double precision a row comes out the same alone as in a batch, so replay matches the server.
        self._networks = nn.ModuleList(networks).double().eval()
        self._shape = networks[0].shape

    @classmethod
    def load(cls, folder: Path = SHIPPED_DIR) -> "Forecaster":
        weights, card = read_model(folder, MODEL_NAME)
        forecaster = cls([ForecastNetwork(NetworkShape(**card["shape"])) for _ in range(card["networks"])])
        forecaster._networks.load_state_dict(weights)
        return forecaster

    def save(self, folder: Path, card: dict[str, Any]) -> None:
        weights = {name: tensor.float() for name, tensor in self._networks.state_dict().items()}
        write_model(folder, MODEL_NAME, weights, card | {"networks": len(self._networks), "shape": asdict(self._shape)})

    def forecast(self, features: Features) -> Forecasts:
        batch = {name: torch.from_numpy(column) for name, column in vars(features).items()}
        output = self._run(batch)
        hazards_without_logs = output.hazard_logits
        if any(batch[name].any() for name in LOG_FIELDS):
            hazards_without_logs = self._run(batch | {name: batch[name] * 0 for name in LOG_FIELDS}).hazard_logits

        mg_dl = features.mg_dl[:, None] + output.change_mg_dl.numpy()
        return Forecasts(
            now_mg_dl=features.mg_dl,
            mg_dl=np.clip(mg_dl, *FORECAST_RANGE_MG_DL),
            lower_mg_dl=np.clip(mg_dl - output.below_mg_dl.numpy(), *FORECAST_RANGE_MG_DL),
            upper_mg_dl=np.clip(mg_dl + output.above_mg_dl.numpy(), *FORECAST_RANGE_MG_DL),
            low_within=_chance_by_then(output.hazard_logits),
            low_within_from_glucose_alone=_chance_by_then(hazards_without_logs),
            effects_mg_dl=output.effects_mg_dl.numpy(),
            on_board=features.on_board,
        )

    @torch.inference_mode()
    def _run(self, batch: Batch) -> Output:
        parts = []
        for start in range(0, len(batch["mg_dl"]), ROWS_AT_ONCE):
            rows = {name: column[start : start + ROWS_AT_ONCE] for name, column in batch.items()}
            outputs = [network(rows) for network in self._networks]
            parts.append([torch.stack(each).mean(dim=0) for each in zip(*outputs, strict=True)])
        return Output(*(torch.cat(each) for each in zip(*parts, strict=True)))


def _chance_by_then(hazard_logits: torch.Tensor) -> Floats:
    """Built from the chance of getting through each stretch, so it can only rise with the horizon."""
    return (1 - torch.sigmoid(-hazard_logits).cumprod(dim=1)).numpy()
