"""A person's meals as Karim (2020) uses them: with a dose, over 5 g, and with no other meal for an hour."""

from dataclasses import dataclass

import numpy as np

from ml_training.meal_response.recipe import DOSE_FOLLOWS_MIN
from predictors.features.windows import window_sums
from predictors.outcomes import glucose_after
from predictors.timeline import Timeline
from simulation.absorption import DEFAULT_STARCH_GI, absorb_each
from simulation.arrays import Floats, Indices
from simulation.insulin import BOLUS

AHEAD_MIN = np.arange(15.0, 241, 15)
LEAST_CARBS_G, LEAST_GAP_MIN, DOSE_BEFORE_MIN, READING_WITHIN_MIN = 5.0, 60.0, 45.0, 15.0


@dataclass(frozen=True)
class Meals:
    readings: Indices  # the last sensor reading before each meal, which stands in for a fingerstick
    logs_until_min: Floats
    inputs: dict[str, Floats]  # by network; the last two columns are units of insulin and starting mg/dL
    change_mg_dl: Floats  # at each of AHEAD_MIN; NaN if not measured, or after the next meal

    def part(self, rows: slice) -> "Meals":
        inputs = {name: each[rows] for name, each in self.inputs.items()}
        return Meals(self.readings[rows], self.logs_until_min[rows], inputs, self.change_mg_dl[rows])


def meals_of(timeline: Timeline) -> Meals | None:
    sensor, boluses = timeline.sensor, [dose for dose in timeline.doses if dose.kind == BOLUS]
    curves = list(absorb_each(timeline.meals, duration_min=720))
    if not curves or not boluses:
        return None
    times = np.array([curve.start_min for curve in curves])
    nutrients = np.zeros((len(times), 4))
    for meal in timeline.meals:
        for food in meal.foods:
            weighted_gi = food.carbs_g * (DEFAULT_STARCH_GI if food.gi is None else food.gi)
            nutrients[times.searchsorted(meal.time_min)] += (
                food.carbs_g,
                food.fat_g or 0,
                food.fibre_g or 0,
                weighted_gi,
            )
    carbs, fat, fibre, gi_by_carbs = nutrients.T
    dose_times, dose_units = np.array([(dose.time_min, dose.units) for dose in boluses]).T
    units = window_sums(dose_times, dose_units, times - DOSE_BEFORE_MIN, times + DOSE_FOLLOWS_MIN)

    readings = np.maximum(sensor.time_min.searchsorted(times, "right") - 1, 0)
    at_min, start, next_meal = sensor.time_min[readings], sensor.value[readings], np.append(times[1:], np.inf)
    change = glucose_after(sensor, at_min, AHEAD_MIN) - start[:, None]
    change[at_min[:, None] + AHEAD_MIN > next_meal[:, None]] = np.nan
    used = (carbs >= LEAST_CARBS_G) & (units > 0) & (next_meal - times >= LEAST_GAP_MIN)
    used &= (at_min <= times) & (times - at_min <= READING_WITHIN_MIN) & ~np.isnan(change).all(axis=1)
    inputs = {
        "FNN-ABS": tuple(np.array([curve_shape(curve.rate_g_per_min) for curve in curves]).T),
        "FNN-NUT": (carbs, fat, fibre),
        "FNN-NUT-GI": (carbs, fat, gi_by_carbs / np.maximum(carbs, 1e-9)),
    }
    columns = {name: np.column_stack([*meal, units, start])[used] for name, meal in inputs.items()}
    return Meals(readings[used], times[used] + DOSE_FOLLOWS_MIN, columns, change[used]) if used.any() else None


def curve_shape(rate_g_per_min: Floats) -> tuple[float, float, float]:
    """Minutes to the peak, minutes until it has fallen to half of that, and the peak rate."""
    peak = int(rate_g_per_min.argmax())
    still_high = np.flatnonzero(rate_g_per_min >= rate_g_per_min[peak] / 2)
    return peak, float(still_high[-1]), float(rate_g_per_min[peak])
