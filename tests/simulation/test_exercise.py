import numpy as np
import pytest

from simulation.daily_life import Workout, simulate_days
from simulation.virtual_patient import VIRTUAL_PATIENTS, simulate, steady_state, step

BASAL = VIRTUAL_PATIENTS.basal_units_per_min(150)


def day(effort_percent):
    insulin = np.tile(BASAL, (1440, 1))
    effort = np.zeros_like(insulin)
    effort[60:120] = effort_percent or 0
    given = None if effort_percent is None else effort
    return simulate(VIRTUAL_PATIENTS, insulin_units=insulin, carbs_g=0 * insulin, start_mg_dl=150, effort=given)


def test_harder_exercise_lowers_glucose_more_and_wears_off():
    rest, easy, hard = day(None), day(30), day(70)
    np.testing.assert_array_equal(day(0), rest)
    on_insulin = BASAL > 0
    assert ((hard[150] < easy[150]) & (easy[150] < rest[150]))[on_insulin].all()
    assert np.abs(hard[-1] - rest[-1]).max() < 1


def test_muscle_uptake_settles_at_the_published_value():
    state = steady_state(VIRTUAL_PATIENTS, 150)
    for _ in range(300):
        state = step(VIRTUAL_PATIENTS, state, insulin_units=BASAL, carbs_g=0, effort=60)
    assert state.muscle_uptake_mg_per_min == pytest.approx(84.99, abs=0.02)


def test_a_workout_changes_a_day_only_from_its_start():
    plain, active = (simulate_days(patient=8, days=1, seed=0, workouts=each) for each in ((), [Workout(900, 60)]))
    change = active.readings_mg_dl - plain.readings_mg_dl
    assert (change[:181].any(), change[200] < -10) == (False, True)
