"""Static insulin sensitivity from isolated correction boluses (Gülesir 2018, 4.3 and 6.4).

It is the fall over two hours, by when only part of a dose has acted. So it is no correction factor.
"""

from dataclasses import dataclass

import numpy as np

from predictors.timeline import Series, Timeline
from simulation.arrays import Floats
from simulation.insulin import BOLUS, MEALTIME_CURVES

WINDOW_MIN = 120.0  # nothing else may happen this long before or after
TOP_UP_MIN = 30.0  # boluses this soon after the first are part of it
ONSET_MIN = 15.0
NEAR_MIN = 16.0  # a 15-minute sensor has a reading this near each end
FEWEST_UNITS = 0.5  # below this, sensor noise outweighs the fall
LEAST_START_MG_DL = 140.0  # a bolus at a lower glucose is for a meal that was not logged
LONGEST_BASAL_RATE_MIN = 1440.0


def isolated_corrections(timeline: Timeline) -> Series:
    """Each correction's time, and its fall in mg/dL per unit. As in Gülesir (2018), only falls count.

    A value is known `duration_min` after its time, and nothing later than that can change it.
    """
    boluses = [dose for dose in timeline.doses if dose.units > 0 and dose.kind == BOLUS]
    times, units = np.array([dose.time_min for dose in boluses]), np.array([dose.units for dose in boluses])
    meals = np.array([meal.time_min for meal in timeline.meals])
    exercise, sensor = timeline.exercise, timeline.sensor
    found = []
    for first in np.flatnonzero(np.diff(times, prepend=-np.inf) > WINDOW_MIN):
        at = times[first]
        start, end = at - WINDOW_MIN, at + WINDOW_MIN
        last = times.searchsorted(end, "right")
        readings = sensor.between(at + ONSET_MIN, end)
        if not len(readings) or sensor.time_min[-1] < end:
            continue
        isolated = (
            times[last - 1] <= at + TOP_UP_MIN
            and all(curve in MEALTIME_CURVES for dose in boluses[first:last] for _, curve in dose.product.parts)
            and meals.searchsorted(start) == meals.searchsorted(end, "right")
            and not np.any((exercise.time_min <= end) & (exercise.time_min + exercise.value >= start))
        )
        seen = readings.time_min[0] <= at + ONSET_MIN + NEAR_MIN and readings.time_min[-1] >= end - NEAR_MIN
        total, fall = units[first:last].sum(), readings.value[0] - readings.value[-1]
        if isolated and seen and total >= FEWEST_UNITS and readings.value[0] >= LEAST_START_MG_DL and fall > 0:
            found.append((at, fall / total))
    return Series.of([at for at, _ in found], [fall for _, fall in found], WINDOW_MIN)


@dataclass(frozen=True)
class HourOfDay:
    hour: int
    corrections: int
    fall_per_unit_mg_dl: float | None  # the median
    basal_units_per_hour: float | None  # the mean that a pump gave


def sensitivity_by_hour(timeline: Timeline, *, start_min: float, end_min: float) -> list[HourOfDay]:
    corrections = isolated_corrections(timeline).between(start_min, end_min)
    moments = np.arange(start_min + 2.5, end_min, 5.0)
    rates = basal_rate_at(timeline.basal_rates, moments)
    known = ~np.isnan(rates)
    rates, rate_hours = rates[known], timeline.wall_clock_min(moments[known]) // 60 % 24
    correction_hours = timeline.wall_clock_min(corrections.time_min) // 60 % 24
    hours = []
    for hour in range(24):
        falls, basal = corrections.value[correction_hours == hour], rates[rate_hours == hour]
        fall = float(np.median(falls)) if len(falls) else None
        hours.append(HourOfDay(hour, len(falls), fall, float(basal.mean()) if len(basal) else None))
    return hours


def basal_rate_at(rates: Series, at_min: Floats) -> Floats:
    """Units an hour at each time, or NaN where no rate is known to run."""
    if not len(rates):
        return np.full(len(at_min), np.nan)
    current = rates.time_min.searchsorted(at_min, "right") - 1
    running = at_min - rates.time_min[current] < np.fmin(rates.duration_min[current], LONGEST_BASAL_RATE_MIN)
    return np.where((current >= 0) & running, rates.value[current], np.nan)
