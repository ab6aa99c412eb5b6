"""Training and evaluation from end to end, on a few simulated days written in a study's layout."""

import io
import json

import pandas as pd
import pytest
from django.core.management import call_command

from ml_training.loop import Schedule
from ml_training.rivals import evaluation as rivals
from tests.histories import simulated


@pytest.fixture(scope="module")
def data_dir(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    (folder / "glucose/azt1d").mkdir(parents=True)
    for subject in (1, 4):  # the second is a validation person's number
        timeline = simulated(days=7, patient=14, seed=subject)
        rows = [{"t": t, "CGM": v} for t, v in zip(timeline.sensor.time_min, timeline.sensor.value, strict=True)]
        rows += [{"t": meal.time_min, "CarbSize": meal.carbs_g, "Basal": 0.5} for meal in timeline.meals]
        rows += [{"t": d.time_min, "TotalBolusInsulinDelivered": d.units} for d in timeline.doses if d.kind == "bolus"]
        table = pd.DataFrame(rows)
        table.assign(EventDateTime=pd.to_datetime(table.t, unit="m")).to_csv(
            folder / f"glucose/azt1d/Subject {subject}.csv"
        )
    return folder


def evaluate(model, *options):
    output = io.StringIO()
    call_command("evaluate", model, "--json", *options, stdout=output)
    return json.loads(output.getvalue().splitlines()[-1])


def test_the_forecast_is_scored_beside_freshly_trained_rivals(data_dir, tmp_path, settings, monkeypatch):
    monkeypatch.setattr(rivals, "FINE_TUNING", Schedule(steps=3, batch_size=4))
    monkeypatch.setattr(rivals, "MOST_ROWS_PER_HALF", 50)
    monkeypatch.setattr("ml_training.rivals.recipe.CLASS_BATCH", 4)
    monkeypatch.setattr("ml_training.forecast.sanity.MOMENTS_PER_PERSON", 5)
    call_command("train", "forecast-rivals", data=data_dir, out=tmp_path, steps=20)
    settings.MODEL_DIR = tmp_path
    figures = evaluate("forecast", "--data", data_dir, "--plots", tmp_path)
    assert (figures["people"], figures["last_value_ratio_to_last_value_60"], figures["moved_the_wrong_way"]) == (
        1,
        1,
        0,
    )
    assert figures["rmse_60"] < figures["ar2_rmse_60"]
    assert {"cnn_with_sensitivity_rmse_30", "classes_9_hybrid_fine_tuned_macro_f1"} <= set(figures)
    assert (tmp_path / "forecast.png").stat().st_size > 10_000


def test_a_trained_meal_response_beats_the_last_value(data_dir, tmp_path, settings, monkeypatch):
    monkeypatch.setattr(
        "ml_training.meal_response.evaluation.evaluate_clusters", lambda people: {}
    )  # tested on its own
    call_command("train", "meal-response", data=data_dir, out=tmp_path, steps=300)
    settings.MODEL_DIR = tmp_path
    figures = evaluate("meal-response", "--data", data_dir)
    assert max(figures["lifelog_rmse_2h"], figures["fnn_abs_rmse_2h"]) < figures["last_value_rmse_2h"]
