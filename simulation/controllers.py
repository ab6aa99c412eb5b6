"""Classic ways to dose a virtual patient, as baselines for the control lab. All but one know the true needs."""

import numpy as np

from simulation.arrays import Floats
from simulation.closed_loop import START_MG_DL, Controller, Ward
from simulation.daily_life import AFTER_MEAL_MG_DL
from simulation.sensor import SENSOR_STEP_MIN
from simulation.units import MINUTES_PER_DAY

TARGET_MG_DL = START_MG_DL
SUSPEND_BELOW_MG_DL = 70.0
MOST_UNITS_PER_HOUR = 25.0
STEPS_PER_HOUR = 60 / SENSOR_STEP_MIN

# Of insulin effect a minute: for each mg/dL, mg/dL min, and mg/dL a minute. The best of a grid, on other days.
PID_GAINS = (2e-5, 5e-8, 1e-2)
SLOPE_SMOOTHING = 0.5
BLIND_PID_GAINS = (
    0.008,
    1.4,
)  # for each mg/dL, and mg/dL a minute. The best of a grid under 2% low, on drawn patients.
LEAST_STARTING_RATE = 0.025  # a pump's smallest


def basal_bolus(ward: Ward) -> Controller:
    """A steady basal rate, and a bolus for each meal, whose carbohydrate it is told exactly."""
    basal = 60 * ward.cohort.basal_units_per_min(TARGET_MG_DL)
    return lambda: basal + STEPS_PER_HOUR * ward.announced_carbs_g / ward.cohort.grams_per_unit(AFTER_MEAL_MG_DL)


def pid(ward: Ward, gains: tuple[float, float, float] = PID_GAINS) -> Controller:
    """Around the basal rate, from the sensor alone, with the learned controller's limit and low-glucose suspend."""
    basal = 60 * ward.cohort.basal_units_per_min(TARGET_MG_DL)
    last, total, slope = ward.readings_mg_dl, np.zeros_like(basal), np.zeros_like(basal)

    def rates() -> Floats:
        nonlocal last, total, slope
        now = ward.readings_mg_dl
        slope = slope + SLOPE_SMOOTHING * ((now - last) / SENSOR_STEP_MIN - slope)
        last, total = now, total + SENSOR_STEP_MIN * (now - TARGET_MG_DL)
        effect = np.dot(gains, [now - TARGET_MG_DL, total, slope])
        wanted = np.clip(basal + 60 * effect / ward.cohort.effect_per_unit, 0.0, MOST_UNITS_PER_HOUR)
        return np.where(now < SUSPEND_BELOW_MG_DL, 0.0, wanted)

    return rates


def blind_pid(ward: Ward, gains: tuple[float, float] = BLIND_PID_GAINS) -> Controller:
    """It is not told the patient's needs. Its gains are shares of its last day's insulin, in place of an integral."""
    basal = starting_rate(ward)
    last, usual, slope = ward.readings_mg_dl, basal.copy(), np.zeros_like(basal)

    def rates() -> Floats:
        nonlocal last, usual, slope
        now = ward.readings_mg_dl
        slope, last = slope + SLOPE_SMOOTHING * ((now - last) / SENSOR_STEP_MIN - slope), now
        wanted = np.clip(basal + usual * np.dot(gains, [now - TARGET_MG_DL, slope]), 0.0, MOST_UNITS_PER_HOUR)
        given = np.where(now < SUSPEND_BELOW_MG_DL, 0.0, wanted)
        usual = usual + (given - usual) * SENSOR_STEP_MIN / MINUTES_PER_DAY
        return given

    return rates


def starting_rate(ward: Ward) -> Floats:
    """The basal rate that each pump was running when its controller took over, in units an hour."""
    return np.maximum(60 * ward.cohort.basal_units_per_min(START_MG_DL), LEAST_STARTING_RATE)
