from dataclasses import replace

import numpy as np
import pytest

from predictors.detectors import body_signals, rises
from predictors.detectors.activity import ActivityDetector
from predictors.detectors.eating import WAYS_TO_WEAR, EatingDetector
from predictors.detectors.findings import Finding
from predictors.detectors.meal_size import fit_meal, is_explained
from predictors.detectors.meals import MealDetector
from predictors.detectors.wrist import WINDOW_SAMPLES, episodes, resample
from predictors.model_files import SHIPPED_DIR
from predictors.timeline import Series, Timeline
from simulation.absorption import Food, Meal
from simulation.virtual_patient import VIRTUAL_PATIENTS, simulate
from tests import motion
from tests.histories import ORIGIN_MIN, readings_only, simulated


@pytest.fixture(scope="module")
def eating():
    return EatingDetector.load(SHIPPED_DIR)


def meals_in(timeline):
    return MealDetector.load(SHIPPED_DIR).find(timeline, np.arange(len(timeline.sensor)))


def test_the_future_changes_no_input():
    whole, until_min = simulated(), ORIGIN_MIN + 3000
    past = whole.between(0, until_min)
    at_min, readings = body_signals.moments(until_min - 300, until_min), np.arange(len(past.sensor))
    np.testing.assert_allclose(body_signals.windows(past, at_min), body_signals.windows(whole, at_min), atol=1e-5)
    np.testing.assert_array_equal(rises.features(past, readings), rises.features(whole, readings))


def test_meals_are_found_without_insulin_or_logs():
    timeline = simulated()
    assert meals_in(timeline) == meals_in(timeline.without_logs()) != []


@pytest.mark.parametrize("hour", range(0, 24, 3))
def test_a_steep_rise_is_a_meal_at_any_hour_unless_it_comes_out_of_a_low(hour):
    def at_that_hour(values):
        sensor = readings_only(values).sensor
        return Timeline(sensor=replace(sensor, time_min=sensor.time_min + 60 * hour))

    assert len(meals_in(at_that_hour(motion.AFTER_A_MEAL))) == 1
    assert meals_in(at_that_hour([100] * 30 + [85, 72, 60, 56, 70, 95, 120, 145, 165, 180, 190, 194, 195])) == []
    assert meals_in(at_that_hour([110] * 40)) == []


def test_the_absorption_fit_finds_when_a_virtual_patient_ate_and_that_more_is_more():
    body, fits = VIRTUAL_PATIENTS.select([3]), []
    for grams in (30, 80):
        carbs, insulin = np.zeros((241, 1)), np.tile(body.basal_units_per_min(120), (241, 1))
        carbs[190] = grams
        tissue = simulate(body, insulin_units=insulin, carbs_g=carbs)[::5, 0]
        fits.append(fit_meal(Series.of(5 * np.arange(49), tissue), 240))
    assert [age for age, _ in fits] == pytest.approx([50, 50], abs=10)
    assert fits[1][1] / fits[0][1] == pytest.approx(80 / 30, rel=0.1)


def test_a_slow_large_meal_explains_a_late_rise_and_a_snack_does_not():
    rise = Finding(150, 190, 0.6, 45)
    assert is_explained(rise, [Meal(0, (Food(120, 40, 50),))])
    assert not is_explained(rise, [Meal(0, (Food(15),))])


def test_steps_give_the_same_pace_however_they_are_counted_and_a_daily_total_gives_none():
    at_min = np.array([30.0, 45.0])
    for minutes in (1, 5, 15):
        ends = np.arange(minutes, 31, minutes)
        assert body_signals.pace(Series.of(ends, 100 * minutes, minutes), at_min) == pytest.approx([100, 0])
    assert not body_signals.pace(Series.of([30], 90_000, 1440), at_min).any()


def test_cycling_is_found_by_pulse_though_it_takes_no_steps_and_rest_is_not():
    at_min = ORIGIN_MIN + np.arange(600.0, 900, 5)
    riding = (at_min > at_min[30]) & (at_min <= at_min[42])
    rest = Timeline(steps=Series.of(at_min, 0, 5), heart_rate=Series.of(at_min, 82))
    detector = ActivityDetector.load(SHIPPED_DIR)
    (bout,) = detector.find(replace(rest, heart_rate=Series.of(at_min, np.where(riding, 130, 70))), at_min)
    assert [bout.start_min, bout.end_min] == pytest.approx([at_min[30], at_min[42]], abs=10)
    assert detector.find(rest, at_min) == []


@pytest.mark.parametrize("rate_hz", [10, 12.5, 52, 100])
def test_eating_is_told_from_walking_at_any_rate_on_either_wrist_and_without_a_gyroscope(eating, rate_hz):
    windows = np.array([resample(made(1, rate_hz), rate_hz) for made in (motion.eating, motion.walking)])
    assert windows.shape == (2, WINDOW_SAMPLES, 6)
    for factors in (1, WAYS_TO_WEAR[1].numpy(), [1, 1, 1, 0, 0, 0]):
        assert eating.probability(eating.embed(windows * factors)).round().tolist() == [1, 0]


def test_a_vibration_does_not_fold_into_slow_motion():
    buzz = np.sin(2 * np.pi * 20.5 * np.arange(1000) / 100)[:, None]
    assert np.abs(resample(buzz, 100)[10:-10]).max() < 0.01


def test_windows_merge_across_pauses_and_a_stray_one_is_no_meal():
    chance = np.zeros(60)
    chance[[2, 20, 21, 25, 26, 50, 51]] = 0.75
    assert episodes(np.arange(60.0), chance) == [Finding(20, 27, 0.75)]


def test_fine_tuning_moves_towards_the_answers_and_without_any_stays_put(eating):
    walks = eating.embed(np.array([resample(motion.walking(1), 20)] * 40))
    assert eating.probability(walks, eating.fine_tuned(walks, np.ones(40, bool)))[0] > 0.5
    np.testing.assert_allclose(eating.fine_tuned(walks[:0], np.ones(0, bool)), eating.head)
