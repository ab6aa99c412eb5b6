import numpy as np
import pytest

from predictors.adaptation import FROM_SENSOR, PERIOD_MIN, Adaptation, Evidence, choose, evidence_ends_min
from predictors.bases import SENSOR
from predictors.horizons import KNOTS_MIN
from predictors.outcomes import glucose_after
from predictors.replay import replay_forecasts
from tests.histories import simulated

PERIOD = 10
TIMES = np.arange(0, PERIOD * PERIOD_MIN + 2000, 10.0)
TRIAL_FROM_MIN = evidence_ends_min(PERIOD) - FROM_SENSOR.trial_min - 240


def evidence(bias_mg_dl):
    """A forecast that was off by this much, at every knot."""
    error = np.tile(np.broadcast_to(bias_mg_dl, TIMES.shape)[:, None], len(KNOTS_MIN)).astype(float)
    return Evidence(TIMES, np.ones((len(TIMES), 1)), np.zeros((len(TIMES), 3, len(KNOTS_MIN))), error)


def offset(mg_dl):
    return Adaptation(np.full((1, len(KNOTS_MIN)), float(mg_dl)), np.zeros((2, len(KNOTS_MIN))))


def test_a_fit_is_adopted_only_if_it_wins_on_the_most_recent_days():
    assert choose(FROM_SENSOR, evidence(10), PERIOD, None).weights[0] == pytest.approx(8, abs=1.5)
    changed = evidence(np.where(TIMES < TRIAL_FROM_MIN, 10, -10))
    assert choose(FROM_SENSOR, changed, PERIOD, None) is None
    current = offset(-9)
    assert choose(FROM_SENSOR, changed, PERIOD, current) is current
    assert choose(FROM_SENSOR, changed, PERIOD, offset(5)) is None


def test_too_little_history_changes_nothing():
    assert choose(FROM_SENSOR, evidence(10), 1, None) is None


def test_it_learns_a_virtual_patient(forecaster):
    timeline, errors = simulated(days=16), []
    for adapt in (False, True):
        replayed = replay_forecasts(timeline, SENSOR, forecaster, adapt=adapt)
        truth = glucose_after(timeline.sensor, timeline.sensor.time_min[replayed.readings], KNOTS_MIN)
        errors.append(np.nanmean((replayed.forecasts.mg_dl - truth)[-1000:] ** 2))
    assert errors[1] < 0.9 * errors[0]
