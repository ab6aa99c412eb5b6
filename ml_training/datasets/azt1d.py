"""AZT1D: people on automated pumps."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ml_training.datasets.person import Person, clock_minutes, known_values, numbers, positive_pairs, sensor_readings
from predictors.timeline import Series, Timeline
from simulation.absorption import Food, Meal
from simulation.insulin import Dose

SMOOTHED_SUBJECTS = {"8"}  # a moving average, which lets the future into each reading
HIGHEST_REAL_BASAL = 30.0  # rates above this have lost their decimal point


def read(folder: Path) -> Iterator[Person]:
    for path in sorted(folder.rglob("Subject *.csv")):
        number = path.stem.removeprefix("Subject ")
        if number not in SMOOTHED_SUBJECTS:
            yield Person("azt", number, _timeline(pd.read_csv(path, low_memory=False)))


def _timeline(rows: pd.DataFrame) -> Timeline:
    rows = rows.rename(columns={"Readings (CGM / BGM)": "CGM"})
    times = clock_minutes(rows["EventDateTime"], "ISO8601")
    rates = numbers(rows["Basal"])
    basal = known_values(times, np.where(rates > HIGHEST_REAL_BASAL, rates / 1000, rates))
    meals = positive_pairs(known_values(times, numbers(rows["CarbSize"])))
    boluses = positive_pairs(known_values(times, numbers(rows["TotalBolusInsulinDelivered"])))
    return Timeline(
        sensor=sensor_readings(times, numbers(rows["CGM"])),
        meals=tuple(Meal(time, (Food(grams),)) for time, grams in meals),
        doses=tuple(Dose(time, units) for time, units in boluses),
        basal_rates=basal.where(np.diff(basal.value, prepend=np.inf) != 0),
    )


def pump_ratios(folder: Path, number: str) -> Series:
    """Grams for each unit of a food bolus, which is the carbohydrate ratio that the pump was set to."""
    rows = pd.read_csv(next(folder.rglob(f"Subject {number}.csv")), low_memory=False)
    grams, units = numbers(rows["CarbSize"]), numbers(rows["FoodDelivered"])
    ratios = grams / np.where((grams > 0) & (units > 0), units, np.nan)
    return known_values(clock_minutes(rows["EventDateTime"], "ISO8601"), ratios)
