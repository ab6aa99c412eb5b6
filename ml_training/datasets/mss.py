"""The Multi-Sensor Study: glucose, and a chest monitor's pulse and activity counts, of people without diabetes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ml_training.datasets.person import Person, known_values, numbers, sensor_readings
from predictors.timeline import Series, Timeline
from simulation.arrays import Floats
from simulation.units import MG_DL_PER_MMOL_L

LEAST_QUALITY = 0.8  # the authors' own cut-off


def read(folder: Path) -> Iterator[tuple[Person, Series]]:
    """Each person, with the activity counts of every five minutes."""
    for path in sorted(folder.glob("Model2*/actiheart_MSS*.csv")):
        number, monitor = path.stem.removeprefix("actiheart_MSS"), pd.read_csv(path)
        times, bpm = _minutes(monitor), numbers(monitor["BPM"])
        pulse = known_values(times, np.where((numbers(monitor["Quality"]) >= LEAST_QUALITY) & (bpm > 0), bpm, np.nan))
        sensor = Series.of()
        if files := sorted(folder.glob(f"Model1*/glucose_MSS{number}-*.csv")):
            glucose = pd.concat(map(pd.read_csv, files))
            # Its other two glucose columns come from a fit over the whole record.
            sensor = sensor_readings(
                _minutes(glucose), numbers(glucose["Historic Glucose (mmol/L)"]) * MG_DL_PER_MMOL_L
            )
        person = Person("mss", number, Timeline(sensor=sensor, heart_rate=pulse), diabetes_type=0)
        yield person, known_values(times, numbers(monitor["Activity"]))


def _minutes(rows: pd.DataFrame) -> Floats:
    return np.round(60 * numbers(rows["abs_time_hours"]))
