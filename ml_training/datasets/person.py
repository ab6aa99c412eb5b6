"""What every reader returns, and the tidying that they share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from predictors.timeline import Series, Timeline, count_once
from simulation.arrays import Floats


class DataError(ValueError):
    """The data folder cannot be used, for the reason given."""


@dataclass(frozen=True)
class Person:
    study: str
    number: str
    timeline: Timeline
    diabetes_type: int = 1

    @property
    def name(self) -> str:
        return f"{self.study}-{self.number}"


def clock_minutes(times: pd.Series, time_format: str | None = None) -> Floats:
    """The studies give wall-clock times with no zone, which are taken as UTC. NaN if unreadable."""
    parsed = pd.to_datetime(times, format=time_format, errors="coerce")
    return ((parsed - pd.Timestamp(0)) / pd.Timedelta(minutes=1)).to_numpy(dtype=float)


def numbers(column: pd.Series) -> Floats:
    return pd.to_numeric(column, errors="coerce").to_numpy(dtype=float)


def known_values(time_min: Floats, values: Floats) -> Series:
    """The rows with both a time and a value, each once."""
    rows = pd.DataFrame({"time": time_min, "value": values}).dropna().drop_duplicates()
    return Series.of(rows["time"], rows["value"])


def sensor_readings(time_min: Floats, mg_dl: Floats) -> Series:
    return count_once(known_values(time_min, np.where((mg_dl >= 20) & (mg_dl <= 1000), mg_dl, np.nan)))


def positive_pairs(series: Series) -> list[tuple[float, float]]:
    return [
        (time, value) for time, value in zip(series.time_min.tolist(), series.value.tolist(), strict=True) if value > 0
    ]
