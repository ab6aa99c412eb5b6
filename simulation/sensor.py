"""A simulated glucose sensor: second-order autoregressive noise, without drift."""

import numpy as np

from simulation.arrays import Floats
from simulation.feedback import fed_back

SENSOR_STEP_MIN = 5
SENSOR_RANGE_MG_DL = (40.0, 400.0)

# Means for the Dexcom G6 (Vettoretti 2019), for one step every five minutes.
NOISE_WEIGHTS = (1.2604, -0.4022)
NOISE_SHOCK_SD_MG_DL = 3.252


def read_sensor(tissue_mg_dl: Floats, rng: np.random.Generator) -> Floats:
    """A whole-number reading for every fifth minute of `tissue_mg_dl`, whose first axis is minutes."""
    sampled = tissue_mg_dl[::SENSOR_STEP_MIN]
    shocks = rng.normal(0.0, NOISE_SHOCK_SD_MG_DL, sampled.shape)
    noise = fed_back(shocks, *NOISE_WEIGHTS)
    return np.clip(np.round(sampled + noise), *SENSOR_RANGE_MG_DL)
