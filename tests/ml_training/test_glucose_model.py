"""Training and evaluation from end to end, on simulated people who inject long-acting insulin."""

from dataclasses import replace

import pytest

from ml_training.datasets import DataError, Person
from ml_training.glucose_model import evaluation, recipe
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
    monkeypatch.setattr(evaluation, "VIRTUAL_PATIENTS", evaluation.VIRTUAL_PATIENTS.select([0]))
    recipe.train(tmp_path, tmp_path)
    assert '"trained_on": "uom-2301"' in (tmp_path / "glucose-model.json").read_text()
    assert read_population(tmp_path)[1] != read_population()[1]
    assert read_population(tmp_path)[2] == read_population()[2]

    figures = evaluation.evaluate(tmp_path, tmp_path, None)
    assert (figures["people_on_long_acting"], figures["people"]) == (2, 1)
    assert figures["type_1_personal"] < figures["type_1_drift"] < figures["type_1_last_value"]
    for moment in ("error_180", "day", "night", "wake_up"):
        assert figures[f"fitted_profile_1_{moment}"] < figures[f"fitted_last_value_{moment}"]


def test_data_without_meals_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(recipe, "read_people", lambda _: [Person("bris", "P01", readings_only([100] * 3000))])
    with pytest.raises(DataError, match="readings and meals"):
        recipe.train(tmp_path, tmp_path)
