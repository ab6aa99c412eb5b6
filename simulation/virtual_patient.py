"""The Identifiable Virtual Patient (Kanderian 2009), as set out in Dénes-Fazakas 2025, 3.5.3.

Every parameter is an array with one entry a patient, so a whole cohort steps at once.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from simulation.arrays import Floats

MICRO_UNITS_PER_UNIT = 1e6
MG_PER_G = 1000.0
MEAL_TIME_CONSTANT_MIN = 40.0
SENSOR_LAG_MIN = 10.0

# Exercise, after Jacobs 2015 and Resalat 2019. Effort is in percent of the greatest oxygen uptake.
ACTIVE_MUSCLE_SHARE = 0.5
EFFORT_SETTLES_PER_MIN = 1 - np.exp(-5 / 3)  # a whole minute of dP/dt = 5/3 (target - P), which Euler would overshoot
MUSCLE_UPTAKE_TIME_CONSTANT_MIN = 30.0
RESTING_UPTAKE_MG_PER_MIN, RESTING_OUTPUT_MG_PER_MIN = 35.0, 155.0  # of the muscles, and of the liver
INSULIN_UPTAKE_PER_MUSCLE_SHARE = 2.4
# Jacobs scales the three actions of insulin in Hovorka's model. Here there is one, of which we put half in muscle.
MUSCLE_SHARE_OF_INSULIN_EFFECT = 0.5

# Table 3.12 of the thesis: ten people, seven of them with a second set for the night.
_PARAMETER_SETS = np.array([
    # kg  GEZI      EGP    CI    SI        tau1 tau2 p2       VG
    [89,  3.87e-8,  1.4,   2010, 4.93e-4,  49,  47,  1.06e-2, 253],
    [89,  2.20e-3,  1.33,  2010, 8.11e-4,  49,  47,  1.06e-2, 253],
    [63,  4.38e-3,  0.6,   1281, 9.64e-5,  41,  10,  1.16e-2, 261],
    [65,  3.50e-3,  0.856, 909,  1.70e-4,  71,  70,  2.33e-2, 199],
    [65,  1.64e-3,  1.07,  909,  4.63e-4,  71,  70,  2.33e-2, 199],
    [116, 7.58e-8,  2.59,  1813, 3.77e-4,  91,  70,  8.14e-3, 337],
    [116, 1.64e-5,  0.98,  1813, 3.77e-4,  91,  70,  8.14e-3, 337],
    [64,  4.33e-3,  0.6,   1535, 2.05e-4,  46,  46,  9.63e-3, 188],
    [51,  1.01e-3,  0.603, 588,  4.12e-4,  68,  30,  9.15e-3, 104],
    [77,  2.30e-3,  1.11,  1806, 8.16e-4,  60,  60,  1.01e-2, 263],
    [65,  1.00e-8,  1.3,   540,  3.68e-4,  95,  37,  1.03e-2, 137],
    [100, 6.39e-3,  1.27,  875,  2.56e-4,  131, 21,  1.03e-2, 193],
    [64,  1.04e-3,  0.611, 1309, 6.03e-4,  53,  53,  1.02e-2, 204],
    [51,  3.79e-3,  0.603, 588,  9.48e-4,  68,  30,  9.15e-3, 104],
    [65,  1.00e-8,  0.601, 540,  5.40e-4,  95,  37,  1.03e-2, 137],
    [100, 6.39e-3,  3.45,  875,  6.89e-4,  131, 21,  1.03e-2, 193],
    [64,  1.04e-3,  0.611, 1309, 1.73e-3,  53,  53,  1.02e-2, 204],
])  # fmt: skip


@dataclass(frozen=True)
class Cohort:
    weight_kg: Floats
    gezi_per_min: Floats  # glucose use that needs no insulin
    egp_mg_dl_per_min: Floats  # the liver's glucose output
    clearance_ml_per_min: Floats
    sensitivity_ml_per_micro_unit_min: Floats
    tau1_min: Floats
    tau2_min: Floats
    p2_per_min: Floats
    volume_dl: Floats

    def select(self, indices: list[int]) -> "Cohort":
        return Cohort(*(getattr(self, field.name)[indices] for field in fields(self)))

    @property
    def effect_per_unit(self) -> Floats:
        """The whole insulin effect (a rate, summed over minutes) that one unit ever has."""
        return MICRO_UNITS_PER_UNIT * self.sensitivity_ml_per_micro_unit_min / self.clearance_ml_per_min

    def basal_units_per_min(self, mg_dl: float) -> Floats:
        """The steady insulin that holds a fasting patient at this glucose."""
        return np.maximum(self.egp_mg_dl_per_min / mg_dl - self.gezi_per_min, 0.0) / self.effect_per_unit

    def grams_per_unit(self, mg_dl: float) -> Floats:
        """The carbohydrate that one unit offsets, near this glucose."""
        return self.effect_per_unit * mg_dl * self.volume_dl / MG_PER_G


VIRTUAL_PATIENTS = Cohort(*_PARAMETER_SETS.T)


@dataclass(frozen=True)
class BodyState:
    subcutaneous_micro_units_per_ml: Floats
    plasma_micro_units_per_ml: Floats
    insulin_effect_per_min: Floats
    stomach_g: Floats
    intestine_g: Floats
    blood_mg_dl: Floats
    tissue_mg_dl: Floats  # what a sensor sees, before its noise
    effort_percent: Floats | float = 0.0
    muscle_uptake_mg_per_min: Floats | float = 0.0


def steady_state(cohort: Cohort, mg_dl: float) -> BodyState:
    insulin = MICRO_UNITS_PER_UNIT * cohort.basal_units_per_min(mg_dl) / cohort.clearance_ml_per_min
    effect = cohort.sensitivity_ml_per_micro_unit_min * insulin
    empty, glucose = np.zeros_like(insulin), np.full_like(insulin, mg_dl)
    return BodyState(insulin, insulin, effect, empty, empty, glucose, glucose)


def step(
    cohort: Cohort, state: BodyState, *, insulin_units: ArrayLike, carbs_g: ArrayLike, effort: ArrayLike | None = None
) -> BodyState:
    """One minute on, given the insulin, the food and the effort of that minute. Effort runs from 0 to 100."""
    effort_percent, muscle_uptake, gain = _exercise(state, effort)
    infused = MICRO_UNITS_PER_UNIT * np.asarray(insulin_units) / cohort.clearance_ml_per_min
    subcutaneous, plasma = state.subcutaneous_micro_units_per_ml, state.plasma_micro_units_per_ml
    effect, blood = state.insulin_effect_per_min, state.blood_mg_dl
    # Two equal pools in a row give the thesis' meal curve, t exp(-t / tau) / tau^2.
    emptied, absorbed = state.stomach_g / MEAL_TIME_CONSTANT_MIN, state.intestine_g / MEAL_TIME_CONSTANT_MIN
    gained = cohort.egp_mg_dl_per_min + MG_PER_G * absorbed / cohort.volume_dl
    return BodyState(
        subcutaneous_micro_units_per_ml=subcutaneous + (infused - subcutaneous) / cohort.tau1_min,
        plasma_micro_units_per_ml=plasma + (subcutaneous - plasma) / cohort.tau2_min,
        insulin_effect_per_min=effect
        + cohort.p2_per_min * (cohort.sensitivity_ml_per_micro_unit_min * plasma - effect),
        stomach_g=state.stomach_g + np.asarray(carbs_g) - emptied,
        intestine_g=state.intestine_g + emptied - absorbed,
        # Implicit in glucose, so that no dose can take it below zero.
        blood_mg_dl=(blood + gained) / (1 + cohort.gezi_per_min + gain * effect),
        tissue_mg_dl=state.tissue_mg_dl + (blood - state.tissue_mg_dl) / SENSOR_LAG_MIN,
        effort_percent=effort_percent,
        muscle_uptake_mg_per_min=muscle_uptake,
    )


def _exercise(state: BodyState, effort: ArrayLike | None) -> tuple[Floats | float, Floats | float, Floats | float]:
    """The next effort and muscle uptake, and the factor by which they multiply the effect of insulin."""
    if effort is None and isinstance(state.muscle_uptake_mg_per_min, float):  # has never exercised
        return 0.0, 0.0, 1.0
    target = np.asarray(0.0 if effort is None else effort, dtype=float) + np.zeros_like(state.blood_mg_dl)
    percent = state.effort_percent + EFFORT_SETTLES_PER_MIN * (target - state.effort_percent)
    steady = np.maximum(0.006 * percent**2 + 1.2264 * percent - 10.1958, 0.0) * (target > 0)
    uptake = state.muscle_uptake_mg_per_min
    uptake = uptake + (steady - uptake) / MUSCLE_UPTAKE_TIME_CONSTANT_MIN
    in_muscle = uptake * ACTIVE_MUSCLE_SHARE / RESTING_UPTAKE_MG_PER_MIN
    in_muscle = (1 + in_muscle) * (1 + INSULIN_UPTAKE_PER_MUSCLE_SHARE * ACTIVE_MUSCLE_SHARE * (target > 0)) - 1
    in_liver = uptake * ACTIVE_MUSCLE_SHARE / RESTING_OUTPUT_MG_PER_MIN
    share = MUSCLE_SHARE_OF_INSULIN_EFFECT
    return percent, uptake, 1 + share * in_muscle + (1 - share) * in_liver


def simulate(
    cohort: Cohort, *, insulin_units: Floats, carbs_g: Floats, start_mg_dl: float = 120.0, effort: Floats | None = None
) -> Floats:
    """Tissue glucose for each minute and patient, from inputs of that same shape."""
    state = steady_state(cohort, start_mg_dl)
    tissue = np.empty((len(insulin_units), len(cohort.weight_kg)))
    for minute, (units, grams) in enumerate(zip(insulin_units, carbs_g, strict=True)):
        tissue[minute] = state.tissue_mg_dl
        exerted = None if effort is None else effort[minute]
        state = step(cohort, state, insulin_units=units, carbs_g=grams, effort=exerted)
    return tissue
