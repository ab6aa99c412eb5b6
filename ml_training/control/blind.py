"""Pumps that are told nothing of their patients, and patients drawn at random for them to learn on."""

import numpy as np

from ml_training.control.pump import RECENT_SIZE, Pumps
from simulation.arrays import Floats
from simulation.closed_loop import START_MG_DL, Ward
from simulation.controllers import starting_rate
from simulation.sensor import SENSOR_STEP_MIN
from simulation.units import MINUTES_PER_DAY
from simulation.virtual_patient import MICRO_UNITS_PER_UNIT, Cohort

LONG_MEMORY_MIN = 2 * MINUTES_PER_DAY
FIRST_GUESS_COUNTS_MIN = 240.0
LEAST_FIRST_RATE, LEAST_USUAL_RATE = 0.3, 0.05  # units an hour
HABITS = 9


class BlindPumps(Pumps):
    """In place of which patient it treats, a pump has running means of what it has seen and done so far."""

    observation_size = RECENT_SIZE + HABITS + 3

    def __init__(self, ward: Ward, *, suspend: bool = True) -> None:
        super().__init__(ward, suspend=suspend)
        self.habits, self.known_min = np.zeros((HABITS, len(ward.patients))), FIRST_GUESS_COUNTS_MIN
        self.starting_rate = starting_rate(ward)

    def rates(self, actions: np.ndarray) -> Floats:
        rates = super().rates(actions)
        self.known_min = min(self.known_min + SENSOR_STEP_MIN, LONG_MEMORY_MIN)
        share, now = SENSOR_STEP_MIN / self.known_min, self.readings[0]
        level, slope = np.log(now / START_MG_DL), 10 * np.log(now / self.readings[3])
        # How glucose moves after more insulin than usual tells how strong insulin is here, and how slow.
        beyond_usual = np.log(0.5 + self.insulin[1:] / self.usual_per_hour) - 0.4
        seen = [3 * level, 4 * level**2, 10.0 * (now < 80), 3.0 * (now > 180), slope**2, np.minimum(slope, 0) ** 2 * 3]
        self.habits += share * (np.vstack([*seen, 5 * slope * beyond_usual]) - self.habits)
        self.usual_per_hour = np.maximum(self.usual_per_hour + share * (rates - self.usual_per_hour), LEAST_USUAL_RATE)
        return rates

    def _first_usual_rate(self) -> Floats:
        return np.maximum(starting_rate(self.ward), LEAST_FIRST_RATE)

    def _of_the_patient(self) -> Floats:
        known = np.full_like(self.usual_per_hour, np.log(self.known_min / MINUTES_PER_DAY) / 2)
        return np.vstack(
            [self.habits, 2 * self.starting_rate / self.usual_per_hour - 1, np.log(self.usual_per_hour), known]
        )


def drawn_cohort(size: int, rng: np.random.Generator) -> Cohort:
    """Each value on its own, evenly on a log scale, over a range a little wider than the 17 patients span."""

    def between(least: float, most: float) -> Floats:
        return np.exp(rng.uniform(np.log(least), np.log(most), size))

    weight_kg, output, clearance = between(45, 125), between(0.5, 3.6), between(500, 2200)
    return Cohort(
        weight_kg=weight_kg,
        gezi_per_min=rng.uniform(0, 1, size) * np.minimum(0.007, 0.92 * output / START_MG_DL),
        egp_mg_dl_per_min=output,
        clearance_ml_per_min=clearance,
        sensitivity_ml_per_micro_unit_min=between(0.06, 1.8) * clearance / MICRO_UNITS_PER_UNIT,
        tau1_min=between(35, 140),
        tau2_min=between(10, 80),
        p2_per_min=between(0.007, 0.025),
        volume_dl=weight_kg * between(1.8, 4.4),
    )
