from zoneinfo import ZoneInfo

import iglu_python as iglu
import numpy as np
import pandas as pd
import pytest

from predictors.insights.agp import glucose_profile
from predictors.insights.coverage import coverage_of
from predictors.insights.episodes import count_episodes, find_episodes
from predictors.insights.metrics import glucose_metrics, rounded_shares
from predictors.insights.trend import trend_of
from predictors.timeline import Series, Timeline, utc_offsets
from simulation.units import to_mg_dl
from tests.histories import ORIGIN_MIN, readings_only, simulated

DAY = 1440


def metrics(sensor, days=1):
    return glucose_metrics(coverage_of(sensor), period_min=days * DAY)


def every(step_min, start, end, mg_dl):
    times = np.arange(start, end, step_min, dtype=float)
    return times, np.broadcast_to(mg_dl, times.shape)


def joined(*parts):
    return Series.of(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def lows(values, step_min=5):
    return [
        (e.duration_min, e.extreme_mg_dl)
        for e in find_episodes(coverage_of(readings_only(values, step_min).sensor)).low
    ]


@pytest.fixture(scope="module")
def week():
    """Stretched, so that it visits all five bands."""
    sensor = simulated(days=7).sensor
    values = np.clip(np.round(130 + 75 * (sensor.value - sensor.value.mean()) / sensor.value.std()), 40, 400)
    frame = pd.DataFrame({"id": "a", "time": pd.to_datetime(sensor.time_min * 60, unit="s"), "gl": values})
    return Series.of(sensor.time_min, values), frame


def test_the_metrics_agree_with_iglu(week):
    sensor, frame = week
    ours, values = metrics(sensor, 7), frame["gl"]
    below, above = iglu.below_percent(values, [54, 70]), iglu.above_percent(values, [180, 250])
    assert min(ours.percent_very_low, ours.percent_very_high) > 1
    assert [ours.mean_mg_dl, ours.sd_mg_dl, ours.cv_percent, ours.gmi_percent, ours.gri, ours.lbgi] == pytest.approx(
        [each(values) for each in (iglu.mean_glu, iglu.sd_glu, iglu.cv_glu, iglu.gmi, iglu.gri, iglu.lbgi)]
    )
    assert ours.hbgi == pytest.approx(iglu.hbgi(values), rel=1e-3)
    assert [
        ours.percent_very_low,
        ours.percent_very_low + ours.percent_low,
        ours.percent_high + ours.percent_very_high,
        ours.percent_very_high,
    ] == pytest.approx([*below.values(), *above.values()], abs=0.02)


def test_wear_and_episodes_agree_with_iglu(week):
    sensor, frame = week
    worn = (np.arange(len(sensor)) < 500) | (np.arange(len(sensor)) >= 800)
    theirs = iglu.active_percent(frame[worn], dt0=5, tz="UTC")["active_percent"][0]
    assert metrics(sensor.where(worn), 7).wear_percent == pytest.approx(theirs, abs=0.1)

    table = iglu.episode_calculation(frame, tz="UTC").set_index(["type", "level"])
    theirs = table.loc[[("hypo", "lv2"), ("hypo", "lv1"), ("hyper", "lv1"), ("hyper", "lv2")]]
    ours = count_episodes(find_episodes(coverage_of(sensor)))
    assert [each.count for each in ours] == theirs["total_episodes"].tolist()
    assert [each.mean_duration_min for each in ours] == pytest.approx(theirs["avg_ep_duration"].tolist())


def test_a_fast_sensor_counts_for_its_time_and_not_its_readings():
    figures = metrics(joined(every(1, 0, 720, 200), every(15, 720, DAY, 100)))
    assert (figures.percent_high, figures.mean_mg_dl) == pytest.approx((50, 150), abs=0.6)


def test_a_second_source_over_half_the_day_changes_nothing():
    one = joined(every(5, 0, 720, 200), every(5, 720, DAY, 100))
    both = metrics(joined((one.time_min, one.value), every(5, 1.5, 715, 200)))
    assert (both.percent_high, both.wear_percent) == pytest.approx((50, 100), abs=0.2)


def test_a_gap_is_neither_worn_nor_given_to_the_reading_before_it():
    figures = metrics(joined(every(5, 0, 60, 50), every(5, 1260, DAY, 100)))
    assert (figures.percent_very_low, figures.wear_percent) == pytest.approx((25, 100 / 6))


@pytest.mark.parametrize(
    ("mg_dl", "band"),
    [
        *zip([53, 54, 69, 70, 180, 181], ["very_low", "low", "low", "in_range", "in_range", "high"], strict=True),
        *zip([250, 251], ["high", "very_high"], strict=True),
        *zip(map(to_mg_dl, [3.0, 3.9, 10.0, 13.9]), ["low", "in_range", "in_range", "high"], strict=True),
    ],
)
def test_the_edges_of_the_bands_in_both_units(mg_dl, band):
    assert getattr(metrics(Series.of([0], [mg_dl])), f"percent_{band}") == 100


def test_rounded_bands_still_add_up():
    assert rounded_shares(np.array([100 / 3, 0, 100 / 3, 0, 100 / 3]), 0) == [34, 0, 33, 0, 33]


def test_too_little_data_is_said():
    assert metrics(joined(every(5, 0, 14 * DAY, 100)), 14).sufficient
    assert "covered 50%" in metrics(joined(every(5, 0, 7 * DAY, 100)), 14).shortfall
    assert "shorter than the 14 days" in metrics(joined(every(5, 0, 7 * DAY, 100)), 7).shortfall
    assert (metrics(Series.of()).mean_mg_dl, metrics(Series.of()).sufficient) == (None, False)
    assert metrics(Series.of([0], [100])).sd_mg_dl is None


def test_an_episode_needs_15_minutes_to_start_and_15_to_end():
    assert lows([90, 60, 60, 90, 90, 90]) == []
    assert lows([90, 65, 60, 65, 80, 80, 50, 90, 90, 90, 60, 60, 61]) == [(30, 50), (15, 60)]
    assert lows([90, 60, 90], step_min=15) == [(15, 60)]
    assert lows([90] * 5 + [60] * 10 + [90] * 5, step_min=1) == []


def test_an_episode_survives_a_second_source_and_not_a_long_gap():
    disagreeing = joined(every(5, 0, 60, 60), every(5, 2, 60, 72))
    assert len(find_episodes(coverage_of(disagreeing)).low) == 1
    apart = find_episodes(coverage_of(joined(every(5, 0, 30, 60), every(5, 300, 330, 60)))).low
    assert [each.duration_min for each in apart] == [30, 30]


def test_the_profile_follows_the_wall_clock_through_a_clock_change():
    times = ORIGIN_MIN + np.arange(23 * DAY, 37 * DAY, 5.0)  # London's clocks go forward halfway
    clock = Timeline(utc_offsets=utc_offsets(ZoneInfo("Europe/London"), times)).wall_clock_min(times)
    breakfast = (clock % DAY >= 8 * 60) & (clock % DAY < 10 * 60)
    profile = glucose_profile(coverage_of(Series.of(times, np.where(breakfast, 220, 100))), clock)
    at = {point.minute_of_day: point for point in profile}
    assert (at[525].p5_mg_dl, at[555].p5_mg_dl, at[435].p95_mg_dl, at[645].p95_mg_dl) == (220, 220, 100, 100)


def test_the_profile_gives_percentiles_and_stays_empty_where_days_are_few():
    sensor = joined(*(every(5, day * DAY, day * DAY + 720, 101 + day) for day in range(99)), every(5, 900, 1000, 90))
    profile = glucose_profile(coverage_of(sensor), sensor.time_min)
    assert list(vars(profile[24]).values()) == [360, 105, 125, 150, 175, 195]
    assert profile[63].median_mg_dl is None


def test_the_trend_arrows():
    assert [trend_of(rate) for rate in (-3.5, -1.5, 0, 2.5)] == ["falling_fast", "falling_slowly", "steady", "rising"]
