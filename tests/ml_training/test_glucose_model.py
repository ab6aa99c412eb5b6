"""Training and evaluation from end to end, on simulated people who inject long-acting insulin."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest
from scipy.integrate import solve_ivp

from ml_training.datasets import DataError, Person
from ml_training.glucose_model import evaluation, known_effects, peers, profiles, recipe
from predictors.glucose_model.population import read_population
from predictors.timeline import Series
from tests.histories import readings_only, simulated


def person(number, patient):
    timeline = replace(simulated(days=10, patient=patient), basal_rates=Series.of(), exercise=Series.of())
    return Person("uom", number, timeline)


def test_it_trains_on_training_people_and_scores_beside_the_baselines(tmp_path, monkeypatch):
    trained, held_out = person("2301", 4), person("2302", 12)
    for module in (recipe, evaluation):
        monkeypatch.setattr(module, "read_people", lambda _: [trained, held_out])
    monkeypatch.setattr(known_effects, "untidy_diaries", lambda **life: [peers.untidy_diary("child#004", **life)])
    monkeypatch.setattr(profiles, "METHODS", {profiles.SINGLE: 0, "Profile 1": 1})
    recipe.train(tmp_path, tmp_path)
    assert '"trained_on": "uom-2301"' in (tmp_path / "glucose-model.json").read_text()
    assert read_population(tmp_path)[1] != read_population()[1]
    assert read_population(tmp_path)[2] == read_population()[2]

    figures = evaluation.evaluate(tmp_path, tmp_path, None)
    assert (figures["people_on_long_acting"], figures["people"]) == (2, 1)
    assert figures["type_1_personal"] < figures["type_1_drift"] < figures["type_1_last_value"]
    for moment in ("error_180", "day", "night", "wake_up"):
        assert figures[f"fitted_profile_1_{moment}"] < figures[f"fitted_last_value_{moment}"]
    # Unlogged treatments hide much of this child's insulin.
    assert 1 / 1.5 < figures["simulated_dose_median"] < 1.5
    assert 1 / 1.5 < figures["simulated_meal_median"] < 1.5
    assert figures["simulated_untidy_dose_can_be_tried"] > figures["simulated_logged_3_hours_off_dose_can_be_tried"]


def test_the_peers_are_stepped_as_scipy_would_step_them():
    peer = peers.Peer("adult#001")
    state, slopes = peer.state, peers._simglucose()[0]
    for minutes, bite, units in ((1, 5, 4), (9, 5, 0), (170, 0, 0)):
        action = SimpleNamespace(CHO=bite, insulin=peer.basal_units_per_min + units)
        state = solve_ivp(slopes, (0, minutes), state, args=(action, peer.values, 0.0, 50.0), rtol=1e-6).y[:, -1]
    assert peer.course_after(carbs_g=50, units=4, minutes=180)[-1] == pytest.approx(state[12] / peer.values.Vg, abs=2)


def test_a_model_file_of_the_first_release_still_loads(tmp_path):
    traits = {
        "sensitivity": 1e-5,
        "resting_mg_dl": 144,
        "volume_l_per_kg": 0.3,
        "secretion_pmol_l": 5,
        "uptake_per_min": 0.003,
    }
    card = {"format_version": 1, "types": {"1": {"traits": traits, "band": [0.0] * 7}}}
    (tmp_path / "glucose-model.json").write_text(json.dumps(card))
    assert read_population(tmp_path)[1].traits.resting_mg_dl == 144


def test_data_without_meals_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(recipe, "read_people", lambda _: [Person("bris", "P01", readings_only([100] * 3000))])
    with pytest.raises(DataError, match="readings and meals"):
        recipe.train(tmp_path, tmp_path)
