"""Untidy diaries of simglucose's UVA/Padova patients, whose true answer to a dose or a meal can be worked out.

They are a test only: no value of the glucose model is taken from them.
"""

import sys
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from ml_training.datasets import DataError
from predictors.timeline import Series, Timeline
from simulation.absorption import Food, Meal
from simulation.arrays import Floats
from simulation.insulin import Dose
from simulation.meal_generator import random_meals
from simulation.sensor import SENSOR_STEP_MIN, read_sensor
from simulation.units import MINUTES_PER_DAY as DAY

# The other three of each age are kept for judging releases.
NAMES = [f"{age}#{number:03}" for age in ("adult", "adolescent", "child") for number in (1, 2, 4, 7, 8, 9, 10)]
EATEN_G_PER_MIN = 5.0
SNACK_UNDER_G_PER_KG = 0.3
MISCOUNT_RELATIVE_SD = 0.2
CORRECTED_OVER_MG_DL, CORRECTED_TO_MG_DL = 150.0, 140.0
LOW_MG_DL, TREATMENT_G, TREATED_EVERY_MIN, TREATMENTS_LOGGED = 70.0, 15.0, 20, 0.5


@cache
def _simglucose() -> tuple[Callable[..., Floats], pd.DataFrame]:
    """Its equations and its patients. Its own start-up needs an old gym and pkg_resources, so that is not run."""
    found = PathFinder.find_spec("simglucose", [*sys.path, str(Path(sys.prefix) / "peers")])
    if found is None or found.origin is None:
        raise DataError("The simulated patients need simglucose: pip install --no-deps simglucose==0.2.11")
    folder, package = Path(found.origin).parent, ModuleType("simglucose")
    package.__path__ = [str(folder)]
    resources = SimpleNamespace(resource_filename=lambda _, name: str(folder / name))
    with patch.dict(sys.modules, simglucose=package, pkg_resources=resources):
        slopes = import_module("simglucose.patient.t1dpatient").T1DPatient.model
    bodies, therapies = (pd.read_csv(folder / "params" / name) for name in ("vpatient_params.csv", "Quest.csv"))
    return slopes, bodies.merge(therapies, on="Name").set_index("Name").loc[NAMES]


class Peer:
    """One patient on a steady basal rate. Heun's method on simglucose's equations is far quicker than its solver."""

    def __init__(self, name: str) -> None:
        row = _simglucose()[1].loc[name]
        self.values: Any = SimpleNamespace(**row.astype(float).to_dict())
        self.state = row.filter(like="x0_").to_numpy(dtype=float)
        self.basal_units_per_min = self.values.u2ss * self.values.BW / 6000
        self.on_plate_g = self.eaten_g = self.in_stomach_before_mg = 0.0

    @property
    def mg_dl(self) -> float:
        return self.state[12] / self.values.Vg

    def live_a_minute(self, carbs_g: float = 0.0, units: float = 0.0) -> None:
        if carbs_g and not self.on_plate_g:
            self.in_stomach_before_mg, self.eaten_g = float(self.state[:2].sum()), 0.0
        bite = min(self.on_plate_g + carbs_g, EATEN_G_PER_MIN)
        self.on_plate_g, self.eaten_g = self.on_plate_g + carbs_g - bite, self.eaten_g + bite
        action = SimpleNamespace(CHO=bite, insulin=self.basal_units_per_min + units)
        slopes, given = _simglucose()[0], (action, self.values, self.in_stomach_before_mg, self.eaten_g)
        first = slopes(0, self.state.tolist(), *given)
        self.state = self.state + (first + slopes(0, (self.state + first).tolist(), *given)) / 2

    def course_after(self, *, carbs_g: float, units: float, minutes: int) -> Floats:
        """Glucose every 5 minutes from now, if this were taken now. The patient is left as they were."""
        twin, course = deepcopy(self), [self.mg_dl]
        for minute in range(minutes):
            twin.live_a_minute(*((carbs_g, units) if minute == 0 else ()))
            course.append(twin.mg_dl)
        return np.array(course[::SENSOR_STEP_MIN])


@dataclass(frozen=True)
class UntidyDiary:
    timeline: Timeline
    peer: Peer  # as they are at its end
    end_min: float


def untidy_diary(name: str, *, days: int, seed: int = 0) -> UntidyDiary:
    """Meals are miscounted and dosed for as counted. Snacks and half of the low treatments are not logged.

    It ends at 05:00, before breakfast.
    """
    peer, rng = Peer(name), np.random.default_rng([seed, NAMES.index(name)])
    end_min = days * DAY + 5 * 60
    food = {int(meal.time_min): meal.carbs_g for meal in random_meals(weight_kg=peer.values.BW, days=days, rng=rng)}
    noise = read_sensor(np.full((end_min + 1, 1), 200.0), rng)[:, 0] - 200
    readings: list[float] = []
    meals, doses, treated_min = [], [], -np.inf
    for minute in range(end_min + 1):
        if minute % SENSOR_STEP_MIN == 0:
            readings.append(float(np.clip(round(peer.mg_dl + noise[len(readings)]), 40, 400)))
        carbs_g, units = food.get(minute, 0.0), 0.0
        if carbs_g >= SNACK_UNDER_G_PER_KG * peer.values.BW:
            counted_g = max(round(carbs_g * rng.normal(1.0, MISCOUNT_RELATIVE_SD)), 1)
            too_high = (readings[-1] > CORRECTED_OVER_MG_DL) * (readings[-1] - CORRECTED_TO_MG_DL)
            units = round(counted_g / peer.values.CR + too_high / peer.values.CF, 1)
            meals.append(Meal(minute, (Food(counted_g),)))
            doses.append(Dose(minute, units))
        elif readings[-1] < LOW_MG_DL and minute - treated_min >= TREATED_EVERY_MIN:
            carbs_g, treated_min = carbs_g + TREATMENT_G, minute
            if rng.random() < TREATMENTS_LOGGED:
                meals.append(Meal(minute, (Food(TREATMENT_G),)))
        peer.live_a_minute(carbs_g, units)
    timeline = Timeline(
        sensor=Series.of(SENSOR_STEP_MIN * np.arange(len(readings)), readings),
        meals=tuple(meals),
        doses=tuple(doses),
        basal_rates=Series.of(DAY * np.arange(days + 1), 60 * peer.basal_units_per_min),
    )
    return UntidyDiary(timeline, peer, float(end_min))


def untidy_diaries(*, days: int, seed: int = 0) -> Iterator[UntidyDiary]:
    return (untidy_diary(name, days=days, seed=seed) for name in NAMES)
