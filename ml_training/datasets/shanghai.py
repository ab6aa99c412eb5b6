"""ShanghaiT1DM and ShanghaiT2DM: 15-minute sensors, meals without nutrients, injections as text."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ml_training.datasets.person import Person, clock_minutes, known_values, numbers, positive_pairs, sensor_readings
from predictors.timeline import UNKNOWN_MEAL_CARBS_G, Timeline
from simulation.absorption import Food, Meal
from simulation.insulin import BOLUS, LONG_ACTING, MEALTIME_CURVES, PRODUCTS, Dose, product_key

# Headers vary from file to file; the order does not.
COLUMNS = ["time", "sensor", "fingerstick", "ketone", "diet", "diet_zh", "injection", "drugs", "bolus", "basal", "drip"]
PUMP_PRODUCT = "regular"
INJECTION = re.compile(r"([A-Za-z][^,;]*?)[,\s]+(\d+(?:\.\d+)?)\s*IU")


def read(folder: Path) -> Iterator[Person]:
    for diabetes_type in (1, 2):
        visits = defaultdict(list)
        for path in sorted(folder.glob(f"Shanghai_T{diabetes_type}DM/[0-9]*.xls*")):
            sheet = pd.read_excel(path, engine="calamine").iloc[:, : len(COLUMNS)]
            visits[path.name[:4]].append(sheet.set_axis(COLUMNS, axis="columns"))
        for number, sheets in visits.items():
            yield Person("shanghai", number, _timeline(pd.concat(sheets)), diabetes_type)


def _timeline(rows: pd.DataFrame) -> Timeline:
    times = clock_minutes(rows["time"])
    rows, times = rows[~np.isnan(times)], times[~np.isnan(times)]
    suspended = rows["basal"].astype(str).str.contains("suspend", na=False)
    pumped = positive_pairs(known_values(times, numbers(rows["bolus"])))
    injected = [
        dose for time, text in zip(times, rows["injection"], strict=True) for dose in _injections(time, str(text))
    ]
    return Timeline(
        sensor=sensor_readings(times, numbers(rows["sensor"])),
        fingersticks=sensor_readings(times, numbers(rows["fingerstick"])),
        meals=tuple(Meal(time, (Food(UNKNOWN_MEAL_CARBS_G),)) for time in times[rows["diet"].notna()].tolist()),
        doses=(*injected, *(Dose(time, units, BOLUS, PUMP_PRODUCT) for time, units in pumped)),
        basal_rates=known_values(times, np.where(suspended, 0.0, numbers(rows["basal"]))),
    )


def _injections(time_min: float, text: str) -> Iterator[Dose]:
    for name, units in INJECTION.findall(text.replace("glarigine", "glargine")):
        if key := product_key(name):
            at_mealtime = PRODUCTS[key].parts[0][1] in MEALTIME_CURVES
            yield Dose(float(time_min), float(units), BOLUS if at_mealtime else LONG_ACTING, key)
