"""The four reward functions of Dénes-Fazakas (2025, 3.5.8), each a score for one reading in mg/dL."""

from collections.abc import Callable

import numpy as np

from simulation.arrays import Floats

LOW_MG_DL, HIGH_MG_DL = 70.0, 180.0


def bump(mg_dl: Floats) -> Floats:
    room = 1 - ((mg_dl - 135) / 45) ** 2
    return np.where(room > 0, np.exp(-1 / np.maximum(room, 1e-3)), 0.0)


def piecewise(mg_dl: Floats) -> Floats:
    return np.select([mg_dl < LOW_MG_DL, mg_dl <= HIGH_MG_DL], [-1.0, 1.0], 0.0)


def cosine(mg_dl: Floats) -> Floats:
    return np.where((mg_dl > 0) & (mg_dl < 300), -np.cos(mg_dl / 45), -1.0)


def mexican_hat(mg_dl: Floats) -> Floats:
    squared = ((mg_dl - 140) / 140) ** 2
    return 2 / (np.sqrt(3) * np.pi**0.25) * (1 - squared) * np.exp(-squared / 2)


REWARDS: dict[str, Callable[[Floats], Floats]] = {
    "bump": bump,
    "piecewise": piecewise,
    "cosine": cosine,
    "mexican_hat": mexican_hat,
}
