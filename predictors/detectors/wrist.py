"""Wrist motion of any rate and unit, brought to the one form that the eating network reads."""

import numpy as np

from predictors.detectors.findings import Finding, runs
from simulation.arrays import Floats

RATE_HZ = 10
WINDOW_S = 60
WINDOW_SAMPLES = RATE_HZ * WINDOW_S
CUT_OFF_HZ = 4.0
GRAVITY_M_S2 = 9.80665

EATING_FROM = 0.5
LEAST_EATING_WINDOWS, LONGEST_PAUSE_MIN = 3, 5.0


def resample(samples: Floats, rate_hz: float, first_s: float = 0.0) -> Floats:
    """The samples at the network's rate, from `first_s` after the first. What is too quick for it is filtered out."""
    if rate_hz > RATE_HZ:
        from scipy.signal import butter, sosfiltfilt  # slow to load, and most processes never need it

        filter_ = butter(4, CUT_OFF_HZ, fs=rate_hz, output="sos")
        samples = sosfiltfilt(filter_, samples, axis=0, padlen=min(len(samples) - 1, round(rate_hz)))
    had, wanted = np.arange(len(samples)) / rate_hz, np.arange(first_s, len(samples) / rate_hz - 1e-6, 1 / RATE_HZ)
    return np.column_stack([np.interp(wanted, had, channel) for channel in samples.T]).astype(np.float32)


def episodes(start_min: Floats, probability: Floats) -> list[Finding]:
    """One-minute windows in time order, merged across the pauses of a meal. A stray minute or two is no meal."""
    return [
        Finding(start_min[run[0]], start_min[run[-1]] + WINDOW_S / 60, float(probability[run].mean()))
        for run in runs(start_min, probability >= EATING_FROM, longest_gap_min=LONGEST_PAUSE_MIN + WINDOW_S / 60)
        if len(run) >= LEAST_EATING_WINDOWS
    ]
