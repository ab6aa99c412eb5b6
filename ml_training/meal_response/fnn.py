"""Karim's feed-forward network: five inputs, 20 tanh units, trained by a quasi-Newton method."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from simulation.arrays import Floats

UNITS, ITERATIONS = 20, 118
OUTPUT_SCALE_MG_DL = 50.0
PENALTY = 8.0  # on the squared weights; Karim (2020) has none


def fit_fnn(
    inputs: Floats, change_mg_dl: Floats, *, penalty: float = PENALTY, units: int = UNITS
) -> Callable[[Floats], Floats]:
    """A function from inputs to the change in glucose. With no units, it is a linear regression."""
    torch.manual_seed(0)
    centre, scale = inputs.mean(axis=0), np.where(inputs.std(axis=0) > 1e-6, inputs.std(axis=0), np.inf)
    width, outputs = inputs.shape[1], change_mg_dl.shape[1]
    layers = [nn.Linear(width, units), nn.Tanh(), nn.Linear(units, outputs)] if units else [nn.Linear(width, outputs)]
    network = nn.Sequential(*layers).double()
    rows, target = torch.tensor((inputs - centre) / scale), torch.tensor(change_mg_dl / OUTPUT_SCALE_MG_DL)
    optimiser = torch.optim.LBFGS(network.parameters(), max_iter=ITERATIONS, line_search_fn="strong_wolfe")

    def loss() -> Tensor:
        optimiser.zero_grad()
        error = ((network(rows) - target.nan_to_num()) ** 2 * ~target.isnan()).sum()
        size = sum((each**2).sum() for each in network.parameters() if each.ndim > 1)
        total = (error + penalty * size) / len(rows)
        total.backward()
        return total

    optimiser.step(loss)
    return lambda new: network(torch.tensor((new - centre) / scale)).detach().numpy() * OUTPUT_SCALE_MG_DL
