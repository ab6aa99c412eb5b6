import numpy as np
import pytest
import torch

from ml_training.datasets import Person
from ml_training.error_grids import clarke_zones, parkes_zones
from ml_training.forecast.baselines import ar2_steps, ar2_warns
from ml_training.forecast.scoring import Case, alert_figures, error_figures
from ml_training.meal_response.fnn import fit_fnn
from ml_training.rivals.time_to_low import NO_CLASS, classes_at
from ml_training.rivals.windows import windows_at
from tests.histories import ORIGIN_MIN, readings_only, simulated


@pytest.mark.parametrize(
    ("before", "now", "steps", "warns"),
    [
        (100, 105, [109, 112, 115, 117, 118, 120], False),
        (140, 200, [258, 309, 350, 381, 400, 400], False),
        (90, 83, [79, 76, 74, 73, 73, 73], True),
        (120, 85, [66, 56, 50, 46, 44, 43], True),
    ],
)
def test_ar2_gives_nightscouts_own_answers(before, now, steps, warns):
    forecast = ar2_steps(np.array([before]), np.array([now]), 6)
    assert (forecast[0].tolist(), ar2_warns(forecast)[0]) == (steps, warns)


def test_the_error_grids_sort_known_points():
    true, predicted = np.array([(100, 110), (100, 135), (100, 220), (60, 120), (40, 500), (300, 40)], dtype=float).T
    assert "".join(clarke_zones(true, predicted)) == "ABCDEE"
    assert "".join(parkes_zones(true, predicted)) == "ABCCED"


def test_alerts_count_as_warnings_only_10_to_60_minutes_ahead():
    quiet, low = [100] * 48, [60] * 3
    case = Case(Person("test", "1", readings_only(quiet + low + quiet + low + quiet + [60] + quiet)))
    alerts = ORIGIN_MIN + np.array([100.0, 240 - 25, 495 - 5])  # false, in time, too late
    figures = alert_figures([case], [alerts])
    assert (figures["lows"], figures["warned_share"], figures["median_lead_min"]) == (2, 0.5, 25)
    assert figures["false_per_day"] == pytest.approx(1440 / (198 * 5))


def test_errors_are_measured_against_what_came_next():
    case = Case(Person("test", "1", readings_only(100 + 2 * np.arange(100))))
    figures = error_figures([case], [case.now_mg_dl[:, None] + 6])
    assert (figures["rmse_30"], figures["ratio_to_last_value_60"]) == (6, 0.75)


def test_classes_of_time_to_a_low():
    sensor = readings_only([100] * 50 + [60, 100]).sensor
    minutes_before = np.array([245, 240, 125, 120, 35, 30, 15, 5, 0, -5])
    assert classes_at(sensor, 50 - minutes_before // 5, 6).tolist() == [NO_CLASS, 5, 5, 4, 3, 2, 1, 1, 0, NO_CLASS]


def test_the_rivals_see_only_the_past():
    timeline, reading = simulated(), np.array([500])
    cut = timeline.between(0, timeline.sensor.time_min[500])
    torch.testing.assert_close(windows_at(timeline, reading), windows_at(cut, reading))


def test_the_fnn_learns_a_curve_that_a_line_cannot():
    inputs = np.random.default_rng(0).uniform(-1, 1, (400, 5))
    change = 100 * np.abs(inputs[:, :1]) * np.ones(16)
    errors = [np.std(fit_fnn(inputs[:300], change[:300], units=n)(inputs[300:]) - change[300:]) for n in (20, 0)]
    assert errors[0] < errors[1] / 2
