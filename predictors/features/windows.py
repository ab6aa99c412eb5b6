"""Sums over stretches of the past, for many moments at once."""

import numpy as np

from simulation.arrays import Floats, Indices

# An edge falls a moment after the whole minute, so rounding never decides which side a record is on.
EDGE_MIN = 1e-4


def window_sums(time_min: Floats, values: Floats, start_min: Floats, end_min: Floats) -> Floats:
    """For each window, the sum of the values (or rows of values) after its start, up to its end."""
    running = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])
    return running[time_min.searchsorted(end_min + EDGE_MIN)] - running[time_min.searchsorted(start_min + EDGE_MIN)]


def window_pairs(time_min: Floats, start_min: Floats, end_min: Floats) -> tuple[Indices, Indices]:
    """Every (window, event) pair in which the event lies in the window."""
    first = time_min.searchsorted(start_min + EDGE_MIN)
    counts = np.maximum(time_min.searchsorted(end_min + EDGE_MIN) - first, 0)
    windows = np.repeat(np.arange(len(counts)), counts)
    return windows, np.arange(len(windows)) - np.repeat(np.cumsum(counts) - counts - first, counts)


def sum_by_window(windows: Indices, rows: Floats, count: int) -> Floats:
    total = np.zeros((count, rows.shape[1]))
    np.add.at(total, windows, rows)
    return total
