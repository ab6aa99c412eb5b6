"""Insulin on board that no logged food meets.

Most such doses were for food that was not logged, which is why a network trained on real diaries
takes them calmly. So this counts only what is also rare for the person.
"""

import numpy as np

from predictors.features.logs import HABITS_FROM_MIN, HABITS_UNTIL_MIN, TYPICAL_BOLUS_UNITS, TYPICAL_MEAL_G, LogFeatures
from predictors.features.windows import window_pairs, window_sums
from simulation.arrays import Floats

LEAST_DOSES = 0.5  # less than this is everyday stacking
SITTING_MIN = 90.0  # doses and food this close belong together
ALIKE_SHARE = 0.8
MOST_TIMES_ALIKE = 1


def unopposed_insulin(carbs: LogFeatures, insulin: LogFeatures, at_min: Floats) -> Floats:
    """In the person's usual mealtime doses. Zero if they have lately done much the same more than once."""
    doses_per_unit, meals_per_g = insulin.scale / TYPICAL_BOLUS_UNITS, carbs.scale / TYPICAL_MEAL_G
    excess = insulin.on_board * doses_per_unit - carbs.on_board * meals_per_g
    large = np.flatnonzero(excess >= LEAST_DOSES)
    result = np.zeros(len(at_min))
    if not len(large):
        return result

    times = insulin.entries.time_min
    units = window_sums(times, insulin.entries.value, times - SITTING_MIN, times)
    grams = window_sums(carbs.entries.time_min, carbs.entries.value, times - SITTING_MIN, times + SITTING_MIN / 3)
    places, doses = window_pairs(times, at_min[large] - HABITS_FROM_MIN, at_min[large] - HABITS_UNTIL_MIN)
    rows = large[places]
    alike = units[doses] * doses_per_unit[rows] - grams[doses] * meals_per_g[rows] >= ALIKE_SHARE * excess[rows]
    rare = large[np.bincount(places, alike, len(large)) <= MOST_TIMES_ALIKE]
    result[rare] = excess[rare]
    return result
