"""The detectors' readers, labels and scores, on small made-up data."""

import numpy as np
import pandas as pd
import pytest
from sklearn.utils.parallel import Parallel

from ml_training import folds
from ml_training.activity import fitting, studies
from ml_training.activity.synthetic import simulated_windows
from ml_training.datasets import DataError, Person, hupa_ucm, wisdm
from ml_training.eating import recipe as eating_recipe
from ml_training.meal_detection import recipe as meal_recipe
from ml_training.meal_detection.scoring import rises_of, scores
from predictors.detectors.eating import EatingDetector
from predictors.detectors.meals import MealDetector
from predictors.detectors.wrist import resample
from predictors.timeline import Series, Timeline
from simulation.absorption import Food, Meal
from tests import motion
from tests.histories import simulated


def test_interpolated_points_are_dropped():
    filled = np.interp(np.arange(10), [0, 3, 6, 9], [100, 130, 121, 150])
    assert np.flatnonzero(~np.isnan(hupa_ucm.real_points(filled))).tolist() == [0, 3, 6, 9]


def test_steps_make_the_label_and_are_no_input_and_a_network_learns_it_from_the_pulse(tmp_path):
    (folder := tmp_path / "glucose/hupa-ucm").mkdir(parents=True)
    rng, steps = np.random.default_rng(0), np.where(np.arange(576) % 96 // 6 == 8, 500, 0)
    columns = {"time": pd.date_range("2020-01-01", periods=576, freq="5min"), "glucose": rng.normal(120, 3, 576)}
    rows = pd.DataFrame(columns | {"heart_rate": rng.normal(70, 2, 576) + steps / 10, "steps": steps})
    rows.to_csv(folder / "HUPA0001P.csv", sep=";", index=False)
    study, everything = studies.read_hupa(tmp_path), np.arange(576)
    assert np.flatnonzero(study.is_active[:96]).tolist() == list(range(49, 55))
    assert not study.windows[:, :, 12].any()

    network = fitting.fit_network(study, everything, "heart_rate", fitting.schedule_of(60), seed=0)
    found = fitting.bout_scores(study, everything, network.probability(study.windows[:, :, :12]) > 0.3)
    assert (found["bouts"], found["bouts found share"], found["false bouts per day"]) == (6, 1, 0)
    missed = fitting.bout_scores(study, everything, np.roll(study.is_active, 30))
    assert (missed["bouts found share"], missed["false bouts per day"]) == (0, 3)


def test_folds_keep_each_person_on_one_side_and_answers_return_in_order(monkeypatch):
    monkeypatch.setattr(folds, "Parallel", lambda n_jobs: Parallel(n_jobs=1))
    person = np.arange(70) % 7
    parts = folds.by_person(person, lambda train, test: np.where(np.isin(person[test], person[train]), -1, test))
    assert folds.pooled(parts).tolist() == list(range(70))
    with pytest.raises(DataError, match="5 people"):
        folds.by_person(person % 4, None)


def test_the_simulated_days_have_the_thesis_shape():
    inputs, is_active, person = simulated_windows(days=2)
    assert (inputs.shape, len(set(person))) == ((13 * 2 * 274, 32), 13)
    assert is_active.mean() == pytest.approx(0.045, abs=0.01)


def test_meal_scores_follow_their_definition():
    meals = [(480, 50), (780, 60), (1100, 10), (1440 + 480, 50)]  # the second day has too few to count
    sensor = Series.of(np.arange(0, 2880, 5), 100 + 5 * (np.arange(576) % 20))
    people = rises_of([Person("x", "1", Timeline(sensor=sensor, meals=[Meal(t, (Food(g),)) for t, g in meals]))])
    found = scores(people, [np.array([200, 570, 871, 1085, 1221, 1600])])
    assert found == {"found share": 0.5, "false per day": 2, "median delay min": 90, "meals": 2, "days": 1}


def test_meal_training_leaves_out_the_validation_people_and_its_files_load(tmp_path, monkeypatch):
    people = [Person("azt", str(number), simulated(seed=number)) for number in (1, 2, 3, 4, 5)]
    monkeypatch.setattr(meal_recipe, "read_people", lambda _: people)
    meal_recipe.train(tmp_path, tmp_path, steps=40)
    assert '"trained_on": "azt-1 azt-2 azt-3 azt-5"' in (tmp_path / "meal-detection.json").read_text()
    timeline = people[3].timeline
    assert MealDetector.load(tmp_path).find(timeline, np.arange(len(timeline.sensor)))


def test_eating_trains_from_the_data_sets_file(tmp_path):
    with pytest.raises(DataError, match="wisdm"):
        eating_recipe.train(tmp_path, tmp_path)
    samples, recording = np.vstack([motion.walking(2), motion.eating(2)]), np.repeat([0, 1], 2400)
    (tmp_path / wisdm.FILE).parent.mkdir(parents=True)
    labels = {"subject": recording, "recording": recording, "activity": recording, "is_eating": [False, True]}
    np.savez(tmp_path / wisdm.FILE, signal=(500 * samples).astype("i2"), scale=0.002, fs=20, **labels)
    eating_recipe.train(tmp_path, tmp_path, steps=30)
    detector = EatingDetector.load(tmp_path)
    chance = detector.probability(detector.embed(resample(samples, 20).reshape(4, -1, 6)))
    assert chance.round().tolist() == [0, 0, 1, 1]
