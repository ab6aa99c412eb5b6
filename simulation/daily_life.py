"""Days in the life of one virtual patient, who eats, miscounts a little, and doses for each meal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simulation.absorption import Meal
from simulation.arrays import Floats
from simulation.insulin import Dose
from simulation.meal_generator import random_meals
from simulation.sensor import SENSOR_STEP_MIN, read_sensor
from simulation.units import MINUTES_PER_DAY
from simulation.virtual_patient import VIRTUAL_PATIENTS, simulate

FASTING_MG_DL = 130.0
AFTER_MEAL_MG_DL = 170.0  # insulin does more at a higher glucose, so meal doses are sized for this
MISCOUNT_RELATIVE_SD = 0.15


@dataclass(frozen=True)
class Workout:
    start_min: int
    duration_min: int
    effort_percent: float = 60.0  # of the greatest oxygen uptake


@dataclass(frozen=True)
class SimulatedDays:
    """What the patient would have logged. Times are minutes from the first midnight."""

    reading_times_min: Floats
    readings_mg_dl: Floats
    meals: tuple[Meal, ...]
    doses: tuple[Dose, ...]
    basal_units_per_hour: float
    weight_kg: float


def simulate_days(
    *, patient: int, days: int, seed: int, skip_meal_after_min: float = np.inf, workouts: Sequence[Workout] = ()
) -> SimulatedDays:
    """Live `days` as one of the 17 virtual patients.

    The first main meal after `skip_meal_after_min` is dosed for but not eaten, which brings on a low.
    """
    rng = np.random.default_rng(seed)
    body = VIRTUAL_PATIENTS.select([patient])
    weight_kg = float(body.weight_kg[0])
    meals = random_meals(weight_kg=weight_kg, days=days, rng=rng)
    units_per_g = rng.normal(1.0, MISCOUNT_RELATIVE_SD, len(meals)) / body.grams_per_unit(AFTER_MEAL_MG_DL)
    doses = [Dose(m.time_min, round(float(m.carbs_g * per_g), 1)) for m, per_g in zip(meals, units_per_g, strict=True)]
    skipped = next((m for m in meals if m.time_min > skip_meal_after_min and m.carbs_g > weight_kg / 2), None)
    meals = [meal for meal in meals if meal is not skipped]

    basal = float(body.basal_units_per_min(FASTING_MG_DL)[0])
    insulin = np.full((days * MINUTES_PER_DAY, 1), basal)
    carbs = np.zeros_like(insulin)
    for dose in doses:
        insulin[int(dose.time_min)] += dose.units
    for meal in meals:
        carbs[int(meal.time_min)] += meal.carbs_g
    effort = np.zeros_like(insulin)
    for workout in workouts:
        effort[workout.start_min : workout.start_min + workout.duration_min] = workout.effort_percent
    tissue = simulate(
        body, insulin_units=insulin, carbs_g=carbs, start_mg_dl=FASTING_MG_DL, effort=effort if workouts else None
    )
    readings = read_sensor(tissue, rng)[:, 0]
    times = np.arange(len(readings), dtype=float) * SENSOR_STEP_MIN
    return SimulatedDays(times, readings, tuple(meals), tuple(doses), round(60 * basal, 2), weight_kg)
