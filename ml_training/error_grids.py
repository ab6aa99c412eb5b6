"""The Clarke and Parkes grids, which sort a forecast's errors by the harm of acting on them."""

import numpy as np
from matplotlib.path import Path

from simulation.arrays import Floats

ZONES = "ABCDE"
EDGE_MG_DL = 550.0
Line = list[tuple[float, float]]

# For each diabetes type, the upper and the lower boundary of zones A to D, as (true, predicted) points.
PARKES_BOUNDARIES: dict[int, list[tuple[Line, Line]]] = {
    1: [
        (
            [(0, 50), (30, 50), (140, 170), (280, 380), (430, 550)],
            [(50, 0), (50, 30), (170, 145), (385, 300), (550, 450)],
        ),
        ([(0, 60), (30, 60), (50, 80), (70, 110), (260, 550)], [(120, 0), (120, 30), (260, 130), (550, 250)]),
        ([(0, 100), (25, 100), (50, 125), (80, 215), (125, 550)], [(250, 0), (250, 40), (550, 150)]),
        ([(0, 150), (35, 155), (50, 550)], [(550, 0)]),
    ],
    2: [
        ([(0, 50), (30, 50), (230, 330), (440, 550)], [(50, 0), (50, 30), (90, 80), (330, 230), (550, 450)]),
        ([(0, 60), (30, 60), (280, 550)], [(90, 0), (260, 130), (550, 250)]),
        ([(0, 80), (25, 80), (35, 90), (125, 550)], [(250, 0), (250, 40), (410, 110), (550, 160)]),
        ([(0, 200), (35, 200), (50, 550)], [(550, 0)]),
    ],
}


def clarke_zones(true: Floats, predicted: Floats) -> np.ndarray:
    opposite = ((true <= 70) & (predicted >= 180)) | ((true >= 180) & (predicted <= 70))
    close = (np.abs(predicted - true) <= 0.2 * true) | ((true < 70) & (predicted < 70))
    too_low = (true >= 130) & (true <= 180) & (predicted < 1.4 * (true - 130))
    too_high = (true > 70) & (predicted > 180) & (predicted > true + 110)
    missed = ((true < 70) | (true > 240)) & (predicted >= 70) & (predicted < 180)
    return np.select([opposite, close, too_low | too_high, missed], list("EACD"), "B")


def parkes_zones(true: Floats, predicted: Floats, diabetes_type: int = 1) -> np.ndarray:
    points = np.clip(np.column_stack([true, predicted]), 1.0, EDGE_MG_DL - 1)
    inside = [
        Path([(0, 0), *upper, (EDGE_MG_DL, EDGE_MG_DL), *lower[::-1], (0, 0)]).contains_points(points)
        for upper, lower in PARKES_BOUNDARIES[diabetes_type]
    ]
    return np.select(inside, list("ABCD"), "E")


def zone_shares(zones: np.ndarray) -> dict[str, float]:
    return {zone: float(np.mean(zones == zone)) for zone in ZONES}
