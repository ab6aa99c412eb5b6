"""Control variability grid analysis: each day is one point, its lowest glucose against its highest."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from simulation.arrays import Floats

LOWEST_EDGES, HIGHEST_EDGES = (110, 90, 70, 50), (110, 180, 300, 400)
ZONES = np.array([["A", "Lower B", "Lower C"], ["Upper B", "B", "Lower D"], ["Upper C", "Upper D", "E"]])
SHADES = {"A": "#bfdcee", "B": "#e3f0f8", "C": "#fdf1dc", "D": "#f9dcae", "E": "#f3b9cf"}


def zone_letters(mg_dl: Floats) -> np.ndarray:
    """For each column of days."""
    rows = np.digitize(mg_dl.max(axis=0), HIGHEST_EDGES[1:3], right=True)
    columns = np.digitize(mg_dl.min(axis=0), LOWEST_EDGES[1:3])
    return np.array([zone[-1] for zone in ZONES[rows, columns]])


def plot_cvga(days_by_controller: Mapping[str, Floats], path: Path) -> None:
    figure = Figure(figsize=(4.4 * len(days_by_controller), 4.9), layout="constrained")
    figure.suptitle("Simulated patients. Each point is a day; those beyond the grid are drawn on its edge.")
    for place, (name, mg_dl) in enumerate(days_by_controller.items(), 1):
        axes = figure.add_subplot(1, len(days_by_controller), place)
        for (row, column), zone in np.ndenumerate(ZONES):
            axes.fill_between([column, column + 1], row, row + 1, facecolor=SHADES[zone[-1]], edgecolor="white")
            axes.text(column + 0.5, row + 0.88, zone, ha="center", color="#55616c", fontsize=9)
        across = np.interp(mg_dl.min(axis=0), LOWEST_EDGES[::-1], [3, 2, 1, 0])
        axes.scatter(across, np.interp(mg_dl.max(axis=0), HIGHEST_EDGES, range(4)), 9, "#0d3c5c", clip_on=False)
        axes.set(xlim=(0, 3), ylim=(0, 3), title=name, xlabel="Lowest (mg/dL)", ylabel="Highest (mg/dL)")
        axes.set_xticks(range(4), map(str, LOWEST_EDGES))
        axes.set_yticks(range(4), map(str, HIGHEST_EDGES))
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
