"""Virtual patients on insulin pumps, stepped together one sensor reading at a time."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from simulation.absorption import Meal
from simulation.arrays import Floats
from simulation.sensor import SENSOR_RANGE_MG_DL, SENSOR_STEP_MIN, read_sensor
from simulation.units import MINUTES_PER_DAY
from simulation.virtual_patient import VIRTUAL_PATIENTS, Cohort, steady_state, step

START_MG_DL = 120.0


class Ward:
    """One bed for each of `patients`, who are rows of the cohort. Each eats their own meals, from midnight."""

    def __init__(
        self,
        patients: Sequence[int],
        meals: Sequence[Iterable[Meal]],
        *,
        days: int,
        rng: np.random.Generator,
        cohort: Cohort = VIRTUAL_PATIENTS,
    ) -> None:
        self.patients = np.array(patients)
        self.cohort = cohort.select(list(patients))
        self.state = steady_state(self.cohort, START_MG_DL)
        self.minute = 0
        self.carbs_g = np.zeros((days * MINUTES_PER_DAY, len(patients)))
        for bed, eaten in enumerate(meals):
            for meal in eaten:
                self.carbs_g[int(meal.time_min), bed] += meal.carbs_g
        # The noise does not depend on glucose, so it is drawn ahead: the error on a level far from the sensor's limits.
        level = np.full((len(self.carbs_g) + 1, len(patients)), np.mean(SENSOR_RANGE_MG_DL))
        self._noise = read_sensor(level, rng) - level[0]

    @property
    def finished(self) -> bool:
        return self.minute >= len(self.carbs_g)

    @property
    def readings_mg_dl(self) -> Floats:
        noisy = self.state.tissue_mg_dl + self._noise[self.minute // SENSOR_STEP_MIN]
        return np.clip(np.round(noisy), *SENSOR_RANGE_MG_DL)

    @property
    def announced_carbs_g(self) -> Floats:
        """What is eaten before the next reading. Only a controller that is told of meals may look."""
        return self.carbs_g[self.minute : self.minute + SENSOR_STEP_MIN].sum(axis=0)

    def infuse(self, units_per_hour: Floats) -> None:
        """Run each pump at its rate until the next reading."""
        for carbs_g in self.carbs_g[self.minute : self.minute + SENSOR_STEP_MIN]:
            self.state = step(self.cohort, self.state, insulin_units=units_per_hour / 60, carbs_g=carbs_g)
        self.minute += SENSOR_STEP_MIN


# Called once for each reading, and returns every pump's rate in units an hour.
Controller = Callable[[], Floats]


def run_ward(ward: Ward, controller: Controller) -> Floats:
    """True blood glucose, not the sensor's, for each step and bed."""
    blood = []
    while not ward.finished:
        ward.infuse(controller())
        blood.append(ward.state.blood_mg_dl)
    return np.array(blood)
