"""The 13 test days of Dénes-Fazakas (2025, 3.5.12), for each of the 17 virtual patients."""

from dataclasses import replace

import numpy as np

from simulation.absorption import Food, Meal
from simulation.closed_loop import Ward
from simulation.meal_generator import CARBS_G_PER_KG, CARBS_RELATIVE_SD, random_meals
from simulation.units import MINUTES_PER_DAY
from simulation.virtual_patient import VIRTUAL_PATIENTS

RANDOM_DAYS = 10
KINDS = ("Random meals",) * RANDOM_DAYS + ("No meals", "12 g every hour", "One huge meal")
LONG_RUN_DAYS = 10
TEST_STREAM = (2025, 13)  # no whole-number training seed gives these meals


def scenario_ward(run_in_days: int = 0) -> Ward:
    """Beds go patient by patient, in the order of KINDS. Every call gives the same meals and sensor noise.

    The test day can follow days of random meals, on which a controller may get to know its patient.
    """
    rng, weights = np.random.default_rng(TEST_STREAM), VIRTUAL_PATIENTS.weight_kg
    meals = [day for weight_kg in weights for day in _days(weight_kg, rng)]
    patients, later_min = np.repeat(np.arange(len(weights)), len(KINDS)), run_in_days * MINUTES_PER_DAY
    if run_in_days:
        before = (random_meals(weight_kg=weight_kg, days=run_in_days, rng=rng) for weight_kg in weights[patients])
        moved = ([replace(meal, time_min=meal.time_min + later_min) for meal in day] for day in meals)
        meals = [first + then for first, then in zip(before, moved, strict=True)]
    return Ward(patients.tolist(), meals, days=run_in_days + 1, rng=rng)


def long_ward() -> Ward:
    """Days on end, so that what a controller does before midnight has its consequences."""
    rng, weights = np.random.default_rng((*TEST_STREAM, LONG_RUN_DAYS)), VIRTUAL_PATIENTS.weight_kg
    meals = [random_meals(weight_kg=weight_kg, days=LONG_RUN_DAYS, rng=rng) for weight_kg in weights]
    return Ward(range(len(weights)), meals, days=LONG_RUN_DAYS, rng=rng)


def _days(weight_kg: float, rng: np.random.Generator) -> list[list[Meal]]:
    # Dénes-Fazakas takes the generator's largest meal plus 5 g. A normal draw has no largest, so ours is 3 SD up.
    huge_g = weight_kg * CARBS_G_PER_KG.max() * (1 + 3 * CARBS_RELATIVE_SD) + 5
    return [
        *(random_meals(weight_kg=weight_kg, days=1, rng=rng) for _ in range(RANDOM_DAYS)),
        [],
        [Meal(minute, (Food(12.0),)) for minute in range(0, MINUTES_PER_DAY, 60)],
        [Meal(MINUTES_PER_DAY / 2, (Food(huge_g),))],
    ]
