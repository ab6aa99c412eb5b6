"""A trained network, ready to forecast."""

import hashlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch

from predictors.bases import SENSOR
from predictors.features import LOG_FIELDS, Features
from predictors.features.glucose import recent_columns
from predictors.forecasts import Forecasts
from predictors.model_files import SHIPPED_DIR, read_model, write_model
from predictors.network import ForecastNetwork, NetworkShape
from simulation.arrays import Floats

ROWS_AT_ONCE, RECENT_COLUMNS = 2048, recent_columns()


class Forecaster:
    def __init__(self, network: ForecastNetwork) -> None:
        self._weights = {name: tensor.float().clone() for name, tensor in network.state_dict().items()}
        # In double precision a row comes out the same alone as in a batch, so replay matches the server.
        self._network = network.double().eval()
        # A personal adaptation fits these weights and no others.
        self.id = hashlib.sha256(b"".join(each.numpy().tobytes() for each in self._weights.values())).hexdigest()[:16]

    @classmethod
    def load(cls, folder: Path = SHIPPED_DIR, name: str = SENSOR.model_name) -> "Forecaster":
        weights, card = read_model(folder, name)
        network = ForecastNetwork(NetworkShape(**card["shape"]))
        network.load_state_dict(weights)
        return cls(network)

    def save(self, folder: Path, card: dict[str, Any], name: str = SENSOR.model_name) -> None:
        write_model(folder, name, self._weights, card | {"shape": asdict(self._network.shape)})

    def forecast(self, features: Features) -> Forecasts:
        parts = [
            self._forecast({name: column[start : start + ROWS_AT_ONCE] for name, column in vars(features).items()})
            for start in range(0, len(features.mg_dl), ROWS_AT_ONCE)
        ]
        return parts[0] if len(parts) == 1 else Forecasts.joined(parts)

    @torch.inference_mode()
    def _forecast(self, rows: dict[str, Floats]) -> Forecasts:
        # A row goes in again without its fresh doses, and again without its logs, where it has any.
        count, parts = len(rows["mg_dl"]), [rows]
        fresh = np.flatnonzero((rows["insulin"] != rows["settled_insulin"]).any(axis=1))
        if len(fresh):
            settled = {name: rows[f"settled_{name}"] for name in ("insulin", "insulin_to_come_units")}
            parts.append({name: column[fresh] for name, column in (rows | settled).items()})
        if any(rows[name].any() for name in LOG_FIELDS):
            parts.append(rows | {name: np.zeros_like(rows[name]) for name in LOG_FIELDS})
        batch = {name: np.concatenate([part[name] for part in parts]) for name in rows}
        output = self._network({name: torch.from_numpy(column) for name, column in batch.items()})
        # Built from the chance of getting through each stretch, so it can only rise with the horizon.
        low_within = (1 - torch.sigmoid(-output.hazard_logits).cumprod(dim=1)).numpy()
        without_fresh_doses = low_within[:count].copy()
        without_fresh_doses[fresh] = low_within[count : count + len(fresh)]
        return Forecasts(
            now_mg_dl=rows["mg_dl"],
            mg_dl=rows["mg_dl"][:, None] + output.change_mg_dl.numpy()[:count],
            below_mg_dl=output.below_mg_dl.numpy()[:count],
            above_mg_dl=output.above_mg_dl.numpy()[:count],
            low_within=low_within[:count],
            low_within_from_glucose_alone=low_within[-count:],
            low_within_without_fresh_doses=without_fresh_doses,
            effects_mg_dl=output.effects_mg_dl.numpy()[:count],
            situation=np.hstack([rows["history"][:, :RECENT_COLUMNS], output.situation.numpy()[:count]]),
            on_board=rows["on_board"],
            step_min=rows["step_min"],
        )
