"""T1D-UOM: glucose, insulin, meals with nutrients, and a watch's steps.

Its heart rate is not read, because those files' times are wrong.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ml_training.datasets.person import Person, clock_minutes, known_values, numbers, positive_pairs, sensor_readings
from predictors.timeline import UNKNOWN_MEAL_CARBS_G, Series, Timeline
from simulation.absorption import Food, Meal
from simulation.insulin import BOLUS, LONG_ACTING, Dose
from simulation.units import MG_DL_PER_MMOL_L

TIME_FORMAT = "%d/%m/%Y %H:%M"  # day first, whatever the data set's README says
EPOCH_MIN = 15.0
MOST_FIBRE_G = 60.0  # more than this in one meal is a typing error


def read(folder: Path) -> Iterator[Person]:
    for path in sorted(folder.glob("Glucose Data/UoMGlucose*.csv")):
        number = path.stem.removeprefix("UoMGlucose")
        glucose = _table(path, "bg_ts")
        basal = _table(folder / f"Insulin Data/Basal Data/UoMBasal{number}.csv", "basal_ts")
        bolus = _table(folder / f"Insulin Data/Bolus Data/UoMBolus{number}.csv", "bolus_ts")
        by_pump = basal.get("insulin_kind", pd.Series()) == "R"
        timeline = Timeline(
            sensor=sensor_readings(numbers(glucose["time"]), numbers(glucose["value"]) * MG_DL_PER_MMOL_L),
            meals=_meals(_table(folder / f"Nutrition Data/UoMNutrition{number}.csv", "meal_ts")),
            doses=_doses(_column(bolus, "bolus_dose"), BOLUS)
            + _doses(_column(basal[~by_pump], "basal_dose"), LONG_ACTING),
            basal_rates=_column(basal[by_pump], "basal_dose"),
            steps=_steps(_table(folder / f"Activity Data/UoMActivity{number}.csv", "activity_ts")),
        )
        yield Person("uom", number, timeline)


def moving_minutes(folder: Path, number: str) -> tuple[Series, Series]:
    """The minutes that the watch called walking, and running, in the epoch that ends at each time."""
    rows = _table(folder / f"Activity Data/UoMActivity{number}.csv", "activity_ts")
    if rows.empty:
        return Series.of(), Series.of()
    walking, running = (
        rows["active_time_s"].where(rows["activity_type"] == kind, 0).groupby(rows["time"] + EPOCH_MIN).sum() / 60
        for kind in ("WALKING", "RUNNING")
    )
    return Series.of(walking.index, walking), Series.of(running.index, running)


def _table(path: Path, time_column: str) -> pd.DataFrame:
    """The file's distinct rows with a readable time. Not everyone has every file."""
    if not path.exists():
        return pd.DataFrame()
    rows = pd.read_csv(path, encoding="utf-8-sig").drop_duplicates()
    return rows.assign(time=clock_minutes(rows[time_column].str.strip(), TIME_FORMAT)).dropna(subset="time")


def _column(rows: pd.DataFrame, name: str) -> Series:
    return Series.of() if rows.empty else known_values(numbers(rows["time"]), numbers(rows[name]))


def _doses(doses: Series, kind: str) -> tuple[Dose, ...]:
    return tuple(Dose(time, units, kind) for time, units in positive_pairs(doses))


def _meals(rows: pd.DataFrame) -> tuple[Meal, ...]:
    if rows.empty:
        return ()
    carbs = np.nan_to_num(numbers(rows["carbs_g"]), nan=UNKNOWN_MEAL_CARBS_G)
    protein, fat, fibre = (numbers(rows[name]) for name in ("prot_g", "fat_g", "fibre_g"))
    others = np.column_stack([protein, fat, np.where(fibre > MOST_FIBRE_G, np.nan, fibre)])
    return tuple(
        Meal(time, (Food(grams, *(None if np.isnan(value) else value for value in nutrients)),))
        for time, grams, nutrients in zip(rows["time"], carbs.tolist(), others.tolist(), strict=True)
    )


def _steps(rows: pd.DataFrame) -> Series:
    if rows.empty:
        return Series.of()
    # An epoch has a row for each kind of activity, and is stamped with its start.
    totals = rows.groupby("time")["step_count"].sum()
    return Series.of(totals.index.to_numpy() + EPOCH_MIN, totals.to_numpy(), EPOCH_MIN)
