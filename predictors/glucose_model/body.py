"""The few things that the glucose model knows of a person."""

from dataclasses import dataclass

import numpy as np

from simulation.arrays import Floats
from simulation.palumbo import Parameters, saturation, secretion_share, steady_insulin
from simulation.units import MINUTES_PER_DAY as DAY

TYPICAL_WEIGHT_KG = 75.0
TYPICAL_BASAL_UNITS_PER_KG_MIN = 0.25 / DAY
MOST_OWN_EFFECT_PER_MIN = 0.03  # any stronger, and one step of the solver could overshoot
WAVES_A_DAY = np.array([1, 2])


@dataclass(frozen=True)
class Traits:
    """What is fitted. Model files and fits of release 0.1.0 hold only the first five."""

    sensitivity: float  # a minute for each pmol/L
    resting_mg_dl: float  # where fasting glucose settles on the usual basal insulin
    volume_l_per_kg: float  # that absorbed glucose spreads in
    secretion_pmol_l: float
    uptake_per_min: float
    half_saturation_mg_dl: float = 90.0  # 5 mmol/L, as for the transporter that insulin works through
    insulin_lag_min: float = 40.0  # Palumbo's 1 / Kxi
    meal_lag_min: float = 10.0
    quick_share: float = 0.4  # of food that is absorbed as in a quick gut
    slow_share: float = 0.25  # of food that comes hours late


STARTING_TRAITS = {1: Traits(1.8e-5, 140.0, 0.28, 5.0, 0.0035), 2: Traits(1.2e-5, 125.0, 0.25, 400.0, 0.0035)}
LEAST = Traits(5e-7, 70.0, 0.08, 0.5, 1e-3, 15.0, 10.0, 1.0, 0.02, 0.02)
MOST = Traits(2e-4, 280.0, 0.9, 1500.0, 0.012, 2000.0, 240.0, 90.0, 1.0, 0.9)


@dataclass(frozen=True)
class Body:
    traits: Traits
    weight_kg: float
    basal_units_per_min: float  # the usual supply, logged or assumed
    rhythm_mg_dl: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)  # a step, for each of the `daily_waves`

    @property
    def parameters(self) -> Parameters:
        """The liver's output is not fitted itself: it is whatever holds glucose at rest."""
        traits = self.traits
        secretion = min(traits.secretion_pmol_l, MOST_OWN_EFFECT_PER_MIN / traits.sensitivity)
        own = secretion * secretion_share(traits.resting_mg_dl)
        driven = traits.sensitivity * (steady_insulin(self.basal_units_per_min, self.weight_kg) + own)
        loss = driven * saturation(traits.resting_mg_dl, traits.half_saturation_mg_dl) + traits.uptake_per_min
        return Parameters(
            sensitivity=traits.sensitivity,
            production=loss * traits.resting_mg_dl,
            rise_per_g=100 / (traits.volume_l_per_kg * self.weight_kg),
            secretion_pmol_l=secretion,
            uptake_per_min=traits.uptake_per_min,
            half_saturation_mg_dl=traits.half_saturation_mg_dl,
        )


def daily_waves(wall_clock_min: Floats) -> Floats:
    """What a dawn rise, or a habit that is never logged, is made of. The last axis is the waves."""
    angles = 2 * np.pi * (wall_clock_min[..., None] % DAY) * WAVES_A_DAY / DAY
    return np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)


def as_logs(traits: Traits) -> Floats:
    return np.log(list(vars(traits).values()))


def from_logs(logs: Floats) -> Traits:
    return Traits(*np.exp(logs).tolist())
