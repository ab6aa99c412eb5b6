"""HUPA-UCM: pulse and steps. Its authors filled every gap with a straight line, which is taken out again here."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ml_training.datasets.person import Person, clock_minutes, known_values, numbers, sensor_readings
from predictors.timeline import Series, Timeline
from simulation.arrays import Floats

ROW_MIN = 5.0


def read(folder: Path) -> Iterator[Person]:
    for path in sorted(folder.glob("HUPA*.csv")):
        rows = pd.read_csv(path, sep=";")
        times = clock_minutes(rows["time"], "ISO8601")
        timeline = Timeline(
            sensor=sensor_readings(times, real_points(numbers(rows["glucose"]))),
            heart_rate=known_values(times, real_points(numbers(rows["heart_rate"]))),
            steps=Series.of(times, numbers(rows["steps"]), ROW_MIN),
        )
        yield Person("hupa", path.stem.removeprefix("HUPA"), timeline)


def real_points(values: Floats) -> Floats:
    """NaN for each value on the line between its neighbours, since it may have been made from a later one."""
    bends = np.abs(np.diff(values, 2)) > 1e-4
    return np.where(np.concatenate([[True], bends, [True]]), values, np.nan)
