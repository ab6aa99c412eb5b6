"""WISDM 2019: a smartwatch's accelerometer and gyroscope during scripted three-minute activities."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ml_training.datasets.person import DataError
from simulation.arrays import Floats

FILE = "wrist/wisdm_watch/wisdm_watch_20hz.npz"


@dataclass(frozen=True)
class Recording:
    subject: int
    activity: int
    is_eating: bool  # drinking is not
    rate_hz: float
    samples: Floats  # acceleration in m/s2, then rotation in rad/s


def read(data_dir: Path) -> list[Recording]:
    if not (data_dir / FILE).exists():
        raise DataError(f"{data_dir} holds no {FILE}")
    with np.load(data_dir / FILE) as file:
        arrays = dict(file)
    samples, rate_hz = (arrays["signal"] * arrays["scale"]).astype(np.float32), float(arrays["fs"])
    starts = np.flatnonzero(np.diff(arrays["recording"].astype(int), prepend=-1))
    subjects, activities = arrays["subject"][starts].tolist(), arrays["activity"][starts].tolist()
    return [
        Recording(subject, activity, bool(arrays["is_eating"][activity]), rate_hz, part)
        for subject, activity, part in zip(subjects, activities, np.split(samples, starts[1:]), strict=True)
    ]
