"""BrisT1D-Open, in its glucose-only extract."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ml_training.datasets.person import Person, clock_minutes, numbers, sensor_readings
from predictors.timeline import Timeline


def read(folder: Path) -> Iterator[Person]:
    for path in sorted(folder.glob("P*.csv")):
        rows = pd.read_csv(path)
        sensor = sensor_readings(clock_minutes(rows["timestamp"], "ISO8601"), numbers(rows["glucose_value_mg_dl"]))
        yield Person("bris", path.stem, Timeline(sensor=sensor))
