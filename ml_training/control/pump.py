"""What a learned controller sees, and how its action becomes insulin.

It is told neither of meals nor of the time: with a clock, it learns to dose for meals that may not come.
"""

import numpy as np
from numpy.typing import NDArray

from simulation.arrays import Floats
from simulation.closed_loop import START_MG_DL, Ward
from simulation.controllers import MOST_UNITS_PER_HOUR, SUSPEND_BELOW_MG_DL, starting_rate
from simulation.sensor import SENSOR_STEP_MIN
from simulation.virtual_patient import VIRTUAL_PATIENTS

Observations = NDArray[np.float32]

PATIENTS = len(VIRTUAL_PATIENTS.weight_kg)
# Patients differ twentyfold in what a unit does, so insulin is counted in multiples of the rate with this effect.
USUAL_EFFECT_PER_MIN = 0.005
MOST_TIMES_USUAL = 40.0
STEEPNESS = 6.0  # actions are spread on a log scale, so that both a basal rate and a bolus can be set finely

READINGS_BACK = np.array([1, 2, 3, 4, 6, 9, 12])
INSULIN_MEMORIES_MIN = np.array([15.0, 40.0, 90.0, 200.0])
GLUCOSE_MEMORIES_MIN = np.array([90.0, 240.0])
RECENT_SIZE = 2 + len(READINGS_BACK) + len(INSULIN_MEMORIES_MIN) + len(GLUCOSE_MEMORIES_MIN)
OBSERVATION_SIZE = RECENT_SIZE + PATIENTS


class Pumps:
    """The memory of every pump on a ward. Call `observe` once for each reading, then `rates`."""

    observation_size = OBSERVATION_SIZE

    def __init__(self, ward: Ward, *, suspend: bool = True) -> None:
        self.ward, self.suspend = ward, suspend
        self.usual_per_hour = self._first_usual_rate()
        self.insulin = np.tile(starting_rate(ward), (len(INSULIN_MEMORIES_MIN), 1))
        self.readings = np.tile(ward.readings_mg_dl, (READINGS_BACK[-1] + 1, 1))  # newest first
        self.glucose = self.readings[: len(GLUCOSE_MEMORIES_MIN)].copy()

    def observe(self) -> Observations:
        now = self.ward.readings_mg_dl
        self.readings = np.vstack([now, self.readings[:-1]])
        self.glucose += (now - self.glucose) * SENSOR_STEP_MIN / GLUCOSE_MEMORIES_MIN[:, None]
        rows = [
            (now - START_MG_DL) / 80,
            2 * np.log(now / START_MG_DL),
            (now - self.readings[READINGS_BACK]) / (12 * np.sqrt(READINGS_BACK[:, None])),
            np.log(0.5 + self.insulin / self.usual_per_hour) - 0.5,
            (self.glucose - START_MG_DL) / 60,
            self._of_the_patient(),
        ]
        return np.vstack(rows).T.astype(np.float32, order="C")

    def rates(self, actions: np.ndarray) -> Floats:
        """Units an hour, from actions between -1 (nothing) and 1 (the most)."""
        share = np.expm1(STEEPNESS * (np.clip(actions.ravel().astype(float), -1, 1) + 1) / 2) / np.expm1(STEEPNESS)
        rates = np.minimum(share * MOST_TIMES_USUAL * self.usual_per_hour, MOST_UNITS_PER_HOUR)
        if self.suspend:
            rates = np.where(self.readings[0] < SUSPEND_BELOW_MG_DL, 0.0, rates)
        self.insulin += (rates - self.insulin) * SENSOR_STEP_MIN / INSULIN_MEMORIES_MIN[:, None]
        return rates

    def _first_usual_rate(self) -> Floats:
        return 60 * USUAL_EFFECT_PER_MIN / self.ward.cohort.effect_per_unit

    def _of_the_patient(self) -> Floats:
        return np.eye(PATIENTS)[:, self.ward.patients]
