import pytest
from hypothesis import given
from hypothesis import strategies as st

from predictors.alert_policy import AlertState, Observation, Thresholds, next_state
from predictors.alert_text import alert_message
from predictors.low_warning import LowWarning


def follow(values, strengths=None, step_min=5):
    """The kinds raised, and the kind left open."""
    state, raised = AlertState(), []
    for place, mg_dl in enumerate(values):
        warning = LowWarning(strengths[place], 25) if strengths else None
        state, is_new = next_state(state, Observation(place * step_min, mg_dl, warning), Thresholds())
        raised += [state.kind] * is_new
    return raised, state.kind


@pytest.mark.parametrize(
    ("values", "raised", "left_open"),
    [
        ([70, 250], [], None),
        ([54], ["low"], "low"),
        ([350], ["high"], "high"),
        ([69, 71, 68, 72, 73, 69], ["low"], "low"),
        ([69, 71, 72, 73, 74], ["low"], None),
        ([65, 95, 65], ["low", "low"], "low"),
        ([65, 50, 60, 50, 65], ["low", "urgent_low"], "urgent_low"),
        ([251, 249, 252, 248, 351, 349, 352], ["high", "urgent_high"], "urgent_high"),
        ([360, 345, 330, 340], ["urgent_high", "high"], "high"),
        ([360, 345, 345, 345, 345], ["urgent_high", "high"], "high"),
        ([400, 50], ["urgent_high", "urgent_low"], "urgent_low"),
        ([50, 300], ["urgent_low", "high"], "high"),
    ],
)
def test_one_episode_gives_one_alert(values, raised, left_open):
    assert follow(values) == (raised, left_open)


def test_a_one_minute_sensor_gives_one_urgent_alert_and_no_plain_one():
    assert follow([50] * 5, step_min=1)[0] == ["urgent_low"]


def test_a_low_after_hours_without_readings_is_a_new_one():
    assert follow([60, 60], step_min=180)[0] == ["low", "low"]


def test_a_wavering_prediction_gives_one_alert_and_the_low_replaces_it():
    assert follow([100, 95, 90, 85, 80, 65], [0.5, 1.1, 0.8, 1.2, 2, 3])[0] == ["predicted_low", "low"]


def test_a_prediction_that_has_not_come_true_in_50_minutes_gives_way_to_a_fresh_one():
    assert [len(follow([90] * count, [1.2] * count)[0]) for count in (10, 11)] == [1, 2]
    assert follow([90] * 11, [1.2] + [0.8] * 10) == (["predicted_low"], None)


def test_a_prediction_that_passes_is_resolved():
    assert follow([90, 95, 105], [1.2, 0.3, 0.01]) == (["predicted_low"], None)


@given(st.lists(st.integers(40, 400), min_size=1))
def test_an_urgent_low_is_always_open_while_glucose_is_under_54(values):
    assert follow([*values, 53])[1] == "urgent_low"


@pytest.mark.parametrize(
    ("kind", "details", "expected"),
    [
        ("predicted_low", {"minutes_to_low": 25}, "Low likely in about 25 min. Now 94 mg/dL and falling."),
        ("predicted_low", {"minutes_to_low": 90}, "Low possible in about 90 min. Now 94 mg/dL and falling."),
        ("low", {"mg_dl": 63, "unit": "mmol/L", "trend": None}, "Low. Now 3.5 mmol/L."),
        ("high", {"mg_dl": 260, "trend": 2.5}, "High. Now 260 mg/dL and rising fast."),
        ("urgent_low", {"mg_dl": 40, "trend": 0, "flag": "low"}, "Urgent low. Now 40 mg/dL or lower."),
    ],
)
def test_the_words(kind, details, expected):
    assert alert_message(kind, **{"mg_dl": 94, "unit": "mg/dL", "trend": -1.2} | details) == expected
