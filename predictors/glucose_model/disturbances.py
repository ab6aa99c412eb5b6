"""What makes glucose stray from the model in one diary: the sources of its noise."""

from typing import Any

import numpy as np

from predictors.glucose_model.anchors import fall_per_unit
from predictors.glucose_model.body import Body
from predictors.glucose_model.history import History
from predictors.glucose_model.inputs import Supply, injected, mealtime_units
from predictors.glucose_model.noise import BLOCK_MIN, Noise, Source, lasting, of_each_reading
from predictors.glucose_model.unlogged import Hints
from simulation.arrays import Floats, Mask
from simulation.insulin import Dose
from simulation.palumbo import STEP_MIN, lagged_by_step

# The model's curves have not quite the true shape. Without these, their first minutes would decide their size.
SHAPE_ERROR_MG_DL, MEAL_SHAPE_ERROR = 25.0, 0.55
OUTSIZED_TIMES_LARGE, LARGE_PERCENTILE = 2.5, 90  # such an entry may be a slip of the thumb
STEPS_IN_BLOCK = BLOCK_MIN // STEP_MIN


def noise_of(body: Body, history: History, hints: Hints, is_read: Mask) -> Noise:
    """Variances are of a block's change in mg/dL, or of the share by which a meal's or a dose's effect is off."""

    def rise(supply: Supply) -> Floats:
        return blocks(STEP_MIN * body.parameters.rise_per_g * supply.reaching_blood_g(body)[:-1])

    def fall(doses: list[Dose]) -> Floats:
        units = Supply.of(history.span, insulin_units=injected(doses, history.span)).insulin_units
        return blocks(STEP_MIN * fall_per_unit(body) * lagged_by_step(units, body.traits.insulin_lag_min)[:-1])

    boluses = [dose for dose in history.timeline.doses if mealtime_units(dose) == dose.units]
    own, eaten = [dose for dose in boluses if not dose.automatic], list(history.timeline.meals)
    slips = fall(_outsized(own, "units")) + rise(Supply.of(history.span, meals=_outsized(eaten, "carbs_g")))
    always, meals = np.ones(len(is_read)), rise(history.supply)
    sources = [
        Source(of_each_reading(len(is_read)), 10.0, least_variance=SHAPE_ERROR_MG_DL**2),
        Source(lasting(always, 25), 10.0),  # the sensor's slower error
        Source(lasting(always, 100), 20.0),  # snacks and effort
        Source(lasting(always, 480), 3.0),  # good and bad days
        Source(lasting(meals, 75), 0.1, least_variance=MEAL_SHAPE_ERROR**2),  # a meal's timing
        Source(lasting(meals, 400), 0.05),  # its size
        Source(lasting(rise(hints.with_lone_doses), 240), 0.2),
        Source(lasting(rise(hints.low_treatments), 300), 0.3),
        Source(lasting(fall(boluses), 400), 0.02),
        Source(lasting(slips, 240), 1.0, least_variance=10.0),
    ]
    return Noise(sources, is_read)


def _outsized(entries: list[Any], amount: str) -> list[Any]:
    amounts = [getattr(entry, amount) for entry in entries]
    most = OUTSIZED_TIMES_LARGE * np.percentile(amounts or [0.0], LARGE_PERCENTILE)
    return [entry for entry, size in zip(entries, amounts, strict=True) if size > most]


def blocks(each_step: Floats) -> Floats:
    whole = len(each_step) // STEPS_IN_BLOCK * STEPS_IN_BLOCK
    return each_step[:whole].reshape(-1, STEPS_IN_BLOCK).sum(axis=1)
