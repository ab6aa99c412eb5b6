"""The few things that the glucose model knows of a person."""

from dataclasses import dataclass

import numpy as np

from simulation.palumbo import Parameters, Values, secretion_share, steady_insulin

TYPICAL_WEIGHT_KG = 75.0
TYPICAL_BASAL_UNITS_PER_KG_MIN = 0.25 / 1440
MOST_OWN_EFFECT_PER_MIN = 0.05  # any stronger, and one step of the solver could overshoot


@dataclass(frozen=True)
class Traits:
    """What is fitted. Arrays stand for several parameter sets."""

    sensitivity: Values  # a minute for each pmol/L
    resting_mg_dl: Values  # where fasting glucose settles on the usual basal insulin
    volume_l_per_kg: Values  # that absorbed glucose spreads in
    secretion_pmol_l: Values
    uptake_per_min: Values


STARTING_TRAITS = {1: Traits(1.8e-5, 140.0, 0.22, 5.0, 0.002), 2: Traits(1.2e-5, 125.0, 0.22, 400.0, 0.002)}
LEAST = Traits(3e-6, 70.0, 0.1, 0.5, 5e-4)
MOST = Traits(1e-4, 280.0, 0.9, 1500.0, 0.012)


@dataclass(frozen=True)
class Body:
    traits: Traits
    weight_kg: float
    basal_units_per_min: float  # the usual supply, logged or assumed

    @property
    def parameters(self) -> Parameters:
        """The liver's output is not fitted itself: it is whatever holds glucose at rest."""
        traits = self.traits
        secretion = np.minimum(traits.secretion_pmol_l, MOST_OWN_EFFECT_PER_MIN / traits.sensitivity)
        own = secretion * secretion_share(traits.resting_mg_dl)
        loss = traits.sensitivity * (steady_insulin(self.basal_units_per_min, self.weight_kg) + own)
        return Parameters(
            sensitivity=traits.sensitivity,
            production=(loss + traits.uptake_per_min) * traits.resting_mg_dl,
            rise_per_g=100 / (traits.volume_l_per_kg * self.weight_kg),
            secretion_pmol_l=secretion,
            uptake_per_min=traits.uptake_per_min,
        )


def as_logs(traits: Traits) -> np.ndarray:
    return np.log(list(vars(traits).values()))


def from_logs(logs: np.ndarray) -> Traits:
    return Traits(*(np.exp(logs).tolist() if logs.ndim == 1 else np.exp(logs)))
