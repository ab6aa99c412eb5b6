import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

from simulation import absorption
from simulation.absorption import AVAILABLE_SHARE, Food, Meal, absorb, absorb_each

grams = st.floats(0, 200)
foods = st.builds(Food, grams, *[st.none() | grams] * 4, st.none() | st.floats(0, 120))
meals = st.lists(st.builds(Meal, st.integers(0, 300).map(float), st.tuples(foods, foods)), max_size=4)


def curve(*items):
    return absorb([Meal(0, items)], start_min=0, duration_min=720)


def width(rate):
    return (rate > rate.max() / 2).sum()


@given(meals)
def test_mass_is_conserved_at_every_minute(meals):
    result = absorb(meals, start_min=0, duration_min=600)
    eaten = [sum(meal.carbs_g for meal in meals if meal.time_min <= minute) for minute in range(601)]
    total = result.stomach_g + result.intestine_g + result.absorbed_g
    np.testing.assert_allclose(total, AVAILABLE_SHARE * np.array(eaten), atol=1e-6)
    assert result.rate_g_per_min.min() > -1e-6


def test_a_carbs_only_entry_is_absorbed_in_full_within_hours():
    result = curve(Food(45))
    assert result.absorbed_g[360] == pytest.approx(45 * AVAILABLE_SHARE, rel=0.01)
    assert 40 < result.rate_g_per_min.argmax() < 90


def test_table_10_the_larger_fatter_high_fibre_meal_is_lower_and_wider():
    roll = curve(Food(0.16, 9.04, 2.84, 0), Food(0, 0, 2.5, 0.06), Food(30.78, 5.08, 0.38, 1.78, gi=75))
    bread = curve(
        Food(0.4, 22.6, 7.1, 0),
        Food(2.7, 1.08, 0.27, 2.03, gi=0),
        Food(4.6, 1.15, 0.23, 1.99, gi=0),
        Food(39.86, 6.54, 1.27, 11.6, gi=66),
        Food(0.05, 10.3, 3.75, 0),
    )
    assert bread.absorbed_g[-1] > 1.45 * roll.absorbed_g[-1]
    assert bread.rate_g_per_min.max() < 0.9 * roll.rate_g_per_min.max()
    assert width(bread.rate_g_per_min) > 1.5 * width(roll.rate_g_per_min)


@pytest.mark.parametrize("slower", [{"fat_g": 20}, {"protein_g": 30}, {"fibre_g": 10}, {"gi": 35}])
def test_fat_protein_fibre_and_a_low_index_each_slow_a_meal(slower):
    assert curve(Food(50, **slower)).absorbed_g[60] < 0.9 * curve(Food(50)).absorbed_g[60]


def test_sugar_shows_sooner_than_starch():
    assert curve(Food(30, sugars_g=30)).absorbed_g[20] > 1.5 * curve(Food(30)).absorbed_g[20]


@pytest.mark.parametrize("gi", [30, 50, 70, 90])
@pytest.mark.parametrize("sugars_g", [0, 50])
def test_the_two_hour_area_follows_the_glycemic_index(gi, sugars_g):
    def area(food):  # in a body that clears glucose with a time constant of 30 minutes
        return lfilter([1], [1, -np.exp(-1 / 30)], curve(food).rate_g_per_min[:121]).sum()

    assert 100 * area(Food(50, sugars_g=sugars_g, gi=gi)) / area(Food(50, gi=100)) == pytest.approx(gi, abs=4)


def test_food_still_in_the_stomach_slows_the_next_meal():
    snack = Meal(30, (Food(30),))
    _, behind = absorb_each([Meal(0, (Food(0, fat_g=40),)), snack], duration_min=600)
    (alone,) = absorb_each([snack], duration_min=600)
    assert behind.absorbed_g[60] < alone.absorbed_g[60] / 2
    assert behind.absorbed_g[-1] == pytest.approx(alone.absorbed_g[-1], rel=0.001)


def test_the_shared_stomach_matches_a_numerical_integration():
    def emptying(_, load):
        return -absorption.MAX_EMPTYING_KCAL_PER_MIN * load / (absorption.HALF_EMPTYING_LOAD_KCAL + load)

    left = solve_ivp(emptying, (0, 40), [4.0 * 60], rtol=1e-9).y[0, -1]
    left = solve_ivp(emptying, (40, 100), [left + 4 * 30], rtol=1e-9).y[0, -1]
    result = absorb([Meal(0, (Food(60),)), Meal(40, (Food(30),))], start_min=0, duration_min=100)
    assert result.stomach_g[-1] == pytest.approx(AVAILABLE_SHARE * left / 4, rel=1e-5)


@pytest.mark.parametrize("carbs_g", [-1, float("nan"), float("inf")])
def test_an_impossible_food_is_refused(carbs_g):
    with pytest.raises(ValueError, match="carbs_g"):
        Food(carbs_g)
