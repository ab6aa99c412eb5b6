"""The thesis' experiment on simulated days (Dénes-Fazakas 2025, 3.3.3), with our virtual patients for Jacobs'."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from simulation.arrays import Floats, Mask
from simulation.daily_life import AFTER_MEAL_MG_DL
from simulation.sensor import SENSOR_STEP_MIN, read_sensor
from simulation.units import MINUTES_PER_DAY
from simulation.virtual_patient import VIRTUAL_PATIENTS, simulate

PATIENTS, DAYS, WINDOW = 13, 40, 15
MEALS = ((360, 35.0), (720, 79.0), (1080, 117.0))  # minute and grams
START_MG_DL, EFFORT_PERCENT = 160.0, 60.0


def simulated_windows(seed: int = 0, days: int = DAYS) -> tuple[Floats, Mask, NDArray]:
    """The thesis' features of each 15 readings, whether the last was during exercise, and whose they are."""
    rng = np.random.default_rng(seed)
    patient = np.repeat(rng.choice(len(VIRTUAL_PATIENTS.weight_kg), PATIENTS, replace=False), days)
    cohort, each, minute = (
        VIRTUAL_PATIENTS.select(patient.tolist()),
        np.arange(len(patient)),
        np.arange(MINUTES_PER_DAY),
    )
    carbs = np.zeros((MINUTES_PER_DAY, len(patient)))
    for usual_min, grams in MEALS:
        carbs[usual_min + rng.integers(-30, 91, len(each)), each] = grams + rng.uniform(-10, 10, len(each))
    # Each day settles towards a level of its own, as the thesis' days each start from one.
    level = START_MG_DL + rng.uniform(-20, 20, len(each))
    basal = np.maximum(cohort.egp_mg_dl_per_min / level - cohort.gezi_per_min, 0.0) / cohort.effect_per_unit
    insulin = basal + carbs / cohort.grams_per_unit(AFTER_MEAL_MG_DL + 40)
    start = rng.integers(7 * 60, 21 * 60, len(each))
    is_active = (minute[:, None] >= start) & (minute[:, None] < start + rng.integers(30, 91, len(each)))
    tissue = simulate(
        cohort,
        insulin_units=insulin,
        carbs_g=carbs,
        start_mg_dl=START_MG_DL,
        effort=np.where(is_active, EFFORT_PERCENT, 0.0),
    )
    readings = sliding_window_view(read_sensor(tissue, rng).T, WINDOW, axis=1)
    per_day = readings.shape[1]
    inputs = np.column_stack([window_features(readings.reshape(-1, WINDOW)), np.repeat(cohort.weight_kg, per_day)])
    return inputs, is_active[::SENSOR_STEP_MIN][WINDOW - 1 :].T.ravel(), np.repeat(patient, per_day)


def window_features(values: Floats) -> Floats:
    """Of 15 values: the change over all, over each third, and the first and second differences."""
    return np.column_stack(
        [values[:, -1] - values[:, 0], values[:, 4::5] - values[:, ::5], np.diff(values), np.diff(values, 2)]
    )
