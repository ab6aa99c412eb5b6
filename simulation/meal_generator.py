"""Random days of three meals and three snacks (Dénes-Fazakas 2025, 3.5.6)."""

import numpy as np
from scipy.stats import truncnorm

from simulation.absorption import Food, Meal
from simulation.units import MINUTES_PER_DAY

CHANCE = np.array([0.95, 0.3, 0.95, 0.3, 0.95, 0.3])
EARLIEST_MIN = 60 * np.array([5, 9, 10, 14, 16, 20])
LATEST_MIN = 60 * np.array([9, 10, 14, 16, 20, 23])
USUAL_MIN = 60 * np.array([7, 9.5, 12, 15, 18, 21.5])
TIME_SD_MIN = np.array([60, 30, 60, 30, 60, 30])
CARBS_G_PER_KG = np.array([0.7, 0.15, 1.1, 0.15, 1.25, 0.15])
CARBS_RELATIVE_SD = 0.15


def random_meals(*, weight_kg: float, days: int, rng: np.random.Generator) -> list[Meal]:
    """Meals in time order, with times in whole minutes from the first midnight."""
    shape = (days, len(CHANCE))
    eaten = rng.random(shape) < CHANCE
    bounds = (EARLIEST_MIN - USUAL_MIN) / TIME_SD_MIN, (LATEST_MIN - USUAL_MIN) / TIME_SD_MIN
    times = truncnorm.rvs(*bounds, loc=USUAL_MIN, scale=TIME_SD_MIN, size=shape, random_state=rng)
    times = np.round(times) + MINUTES_PER_DAY * np.arange(days)[:, None]
    usual_g = CARBS_G_PER_KG * weight_kg
    grams = np.round(np.maximum(rng.normal(usual_g, CARBS_RELATIVE_SD * usual_g, shape), 0.0))
    return [Meal(float(time), (Food(float(g)),)) for time, g in zip(times[eaten], grams[eaten], strict=True)]
