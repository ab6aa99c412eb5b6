import numpy as np
import pytest
from scipy.integrate import solve_ivp

from simulation.daily_life import simulate_days
from simulation.meal_generator import random_meals
from simulation.sensor import read_sensor
from simulation.virtual_patient import VIRTUAL_PATIENTS, simulate


def test_all_17_patients_rest_at_their_basal_rate():
    basal = np.tile(VIRTUAL_PATIENTS.basal_units_per_min(120), (600, 1))
    np.testing.assert_allclose(
        simulate(VIRTUAL_PATIENTS, insulin_units=basal, carbs_g=0 * basal), np.full((600, 17), 120)
    )
    assert 60 * basal[0, 1] == pytest.approx(1.32, abs=0.01)


def test_a_meal_and_a_bolus_match_the_thesis_equations_solved_by_scipy():
    _, gezi, egp, ci, si, tau1, tau2, p2, vg = (value[1] for value in vars(VIRTUAL_PATIENTS).values())
    basal = (egp / 120 - gezi) * ci / si

    def change(t, y):
        isc, ip, effect, blood, tissue = y
        meal = 60_000 * t * np.exp(-t / 40) / (vg * 40**2)
        return [
            (basal / ci - isc) / tau1,
            (isc - ip) / tau2,
            p2 * (si * ip - effect),
            egp + meal - (gezi + effect) * blood,
            (blood - tissue) / 10,
        ]

    start = [(basal + 4e6 / tau1) / ci, basal / ci, si * basal / ci, 120, 120]
    expected = solve_ivp(change, (0, 479), start, t_eval=np.arange(480), rtol=1e-8).y[-1]
    insulin, carbs = np.full((480, 1), basal / 1e6), np.zeros((480, 1))
    insulin[0] += 4
    carbs[0] = 60
    np.testing.assert_allclose(
        simulate(VIRTUAL_PATIENTS.select([1]), insulin_units=insulin, carbs_g=carbs)[:, 0], expected, atol=4
    )


def test_sensor_noise_has_the_published_size_and_is_correlated():
    noise = read_sensor(np.full(200_000, 150.0), np.random.default_rng(0)) - 150
    assert noise.std() == pytest.approx(8.1, abs=0.3)
    assert np.corrcoef(noise[1:], noise[:-1])[0, 1] == pytest.approx(0.9, abs=0.02)


def test_generated_meals_have_the_thesis_rate_size_and_hours():
    meals = random_meals(weight_kg=70, days=2000, rng=np.random.default_rng(0))
    assert len(meals) / 2000 == pytest.approx(3.75, abs=0.06)
    assert sum(meal.carbs_g for meal in meals) / 2000 == pytest.approx(70 * (0.95 * 3.05 + 0.3 * 0.45), rel=0.02)
    assert all(5 * 60 <= meal.time_min % 1440 <= 23 * 60 for meal in meals)


def test_a_skipped_meal_brings_on_a_low_and_nothing_before_it_changes():
    usual = simulate_days(patient=10, days=2, seed=2).readings_mg_dl
    skipped = simulate_days(patient=10, days=2, seed=2, skip_meal_after_min=1440).readings_mg_dl
    np.testing.assert_array_equal(usual[:288], skipped[:288])
    assert (usual - skipped).max() > 60
    assert skipped.min() < 70
