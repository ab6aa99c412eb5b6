"""Whether a log shows in the readings at all, and at its own times. Nothing is fitted, so chance cannot flatter it."""

import numpy as np

from predictors.glucose_model.body import Body
from predictors.glucose_model.history import History, unexplained
from simulation.palumbo import REFERENCE_MG_DL, STEP_MIN

CHANGE_OVER_STEPS = 30 // STEP_MIN
WRONG_CLOCKS_MIN = [hours * 60 for hours in range(-12, 13) if abs(hours) > 1]
CLEARLY_BETTER = 1.5  # standard errors; regular meals also agree somewhat with the next meal's rise


def agreement(body: Body, history: History) -> float:
    """The correlation of each half hour's change with the log's push, in standard errors.

    It is 0 where the log would agree clearly better if its clock were hours off.
    """
    steps, mg_dl = history.span.steps, history.bridged_mg_dl()
    pushed = -np.cumsum(unexplained(body, history.supply.inputs(body), np.full(steps + 1, REFERENCE_MG_DL)))
    change, push = (each[CHANGE_OVER_STEPS:] - each[:-CHANGE_OVER_STEPS] for each in (mg_dl, pushed))
    is_read = np.isfinite(change)
    if not change[is_read].any() or np.ptp(push[is_read]) < 1e-6:
        return 0.0
    standard_error = np.sqrt(CHANGE_OVER_STEPS / is_read.sum())
    own, *others = (
        np.corrcoef(change[is_read], np.roll(push, minutes // STEP_MIN)[is_read])[0, 1] / standard_error
        for minutes in (0, *WRONG_CLOCKS_MIN)
    )
    return float(own) if own > max(others) - CLEARLY_BETTER else 0.0
