"""Features from the sensor alone: the last hours, the person's usual range, and their usual day."""

from typing import Any

import numpy as np

from predictors.features.windows import EDGE_MIN
from predictors.horizons import LOW_MG_DL
from predictors.timeline import Series, Timeline
from simulation.arrays import Floats, Indices, Mask
from simulation.units import MINUTES_PER_DAY as DAY

LAGS_MIN = np.array([0.0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 75, 90, 105, 120, 150, 180, 210, 240, 300, 360])
LONGEST_BRIDGED_GAP_MIN = 47.0
LONGEST_STEP_MIN = 16.0  # a reading speaks for no more of the time before it than this
STATISTICS_SPANS_MIN = np.array([120, 360, DAY, 3 * DAY, 13 * DAY])
USUAL_DAYS = np.arange(1.0, 14)
USUAL_OFFSETS_MIN = np.array([0.0, -90, -30, 30, 60, 90, 120, 180, 270])
CENTRE_MG_DL = 140.0


def recent_columns() -> int:
    """How many of the first columns describe the last hours."""
    return np.column_stack(_recent_course(Series.of([0.0], [CENTRE_MG_DL]), np.array([0]))).shape[1]


def _at_lags(*minutes: float) -> Indices:
    """The columns of `LAGS_MIN` for these times before the reading."""
    return np.array([LAGS_MIN.tolist().index(each) for each in minutes])


CHANGES_SINCE, LEVELS_AT, GAPS_AT = (
    _at_lags(10, 15, 30, 60, 120),
    _at_lags(30, 60, 120, 240),
    _at_lags(15, 30, 60, 120, 240),
)


def has_enough_history(sensor: Series) -> Mask:
    """A reading can be forecast from if there is another 10 to 60 minutes before it."""
    times = sensor.time_min
    return times.searchsorted(times - 9.5 + EDGE_MIN) > times.searchsorted(times - 61 + EDGE_MIN)


def glucose_features(timeline: Timeline, readings: Indices) -> Floats:
    sensor = timeline.sensor
    at_min = sensor.time_min[readings]
    return np.column_stack([
        *_recent_course(sensor, readings),
        *_running_statistics(sensor, readings),
        *_time_since_lows(sensor, readings),
        *_usual_day(sensor, readings),
        *_time_of_day(timeline, at_min),
    ])  # fmt: skip


def single_reading_features(timeline: Timeline, at_min: Floats, mg_dl: Floats) -> Floats:
    """The constant is for a personal adaptation, which uses the first two columns."""
    return np.column_stack([np.ones_like(mg_dl), *_level(mg_dl), *_time_of_day(timeline, at_min)])


def glucose_at(sensor: Series, time_min: Floats) -> tuple[Floats, Mask]:
    """Glucose at moments no later than the last reading, and whether readings surround each.

    Short gaps are bridged by a line. In a long one the first reading after it stands in.
    """
    times, values = sensor.time_min, sensor.value
    after = np.minimum(times.searchsorted(time_min - EDGE_MIN), len(times) - 1)
    before = np.maximum(after - 1, 0)
    gap, short_of = times[after] - times[before], np.maximum(times[after] - time_min, 0.0)
    bridged = (gap > 0) & (gap < LONGEST_BRIDGED_GAP_MIN + EDGE_MIN)
    back = np.where(bridged, short_of / np.maximum(gap, 1e-9), 0.0)
    return values[after] + back * (values[before] - values[after]), bridged | (short_of < EDGE_MIN)


def _squash(values: Floats, scale: float) -> Floats:
    """Near linear within `scale` and logarithmic beyond, so that a sensor glitch cannot swamp the rest."""
    return np.arcsinh(values / scale)


def _level(mg_dl: Floats) -> list[Floats]:
    return [(mg_dl - CENTRE_MG_DL) / 60, np.log(mg_dl / CENTRE_MG_DL) / 0.4, np.tanh((mg_dl - LOW_MG_DL) / 20)]


def _time_of_day(timeline: Timeline, at_min: Floats) -> list[Floats]:
    angle = 2 * np.pi * timeline.wall_clock_min(at_min) / DAY
    return [wave(turns * angle) for turns in (1, 2, 3) for wave in (np.sin, np.cos)]


def _recent_course(sensor: Series, readings: Indices) -> list[Floats]:
    at_min, now = sensor.time_min[readings], sensor.value[readings]
    lagged, known = glucose_at(sensor, at_min[:, None] - LAGS_MIN)
    slopes = -np.diff(lagged, axis=1) / np.diff(LAGS_MIN)
    extremes = [
        _squash(pick(lagged[:, : 1 + LAGS_MIN.searchsorted(span)], axis=1) - now, 30)
        for span in (60, 180, 360)
        for pick in (np.min, np.max)
    ]
    # Held to five minutes or more, so that a 1-minute sensor looks like the 5-minute ones trained on.
    steps = [
        np.clip(
            sensor.time_min[np.maximum(readings - back, 0)] - sensor.time_min[np.maximum(readings - back - 1, 0)], 0, 45
        )
        + 45 * (readings - back <= 0)
        for back in (0, 1)
    ]
    return [
        *_level(now),
        _squash(slopes, 1.0),
        _squash(np.diff(slopes[:, :5], axis=1), 0.6),
        _squash((now[:, None] - lagged[:, CHANGES_SINCE]) / np.sqrt(LAGS_MIN[CHANGES_SINCE]), 5),
        np.log(lagged[:, LEVELS_AT] / CENTRE_MG_DL) / 0.4,
        *extremes,
        *(np.log(np.maximum(step, 5) / 5) for step in steps),
        1.0 - known[:, GAPS_AT],
    ]


def _running_statistics(sensor: Series, readings: Indices) -> list[Floats]:
    """Level, spread and lows over several spans, and how this person's trends tend to carry on."""
    times, values = sensor.time_min, sensor.value
    gaps = np.diff(times, prepend=-np.inf)
    unbroken_since = np.maximum.accumulate(np.where(gaps > LONGEST_BRIDGED_GAP_MIN + EDGE_MIN, times, -np.inf))
    steady = times - unbroken_since > 45 - EDGE_MIN
    back_5, back_10, back_30, back_45 = (np.interp(times - lag, times, values) for lag in (5, 10, 30, 45))
    level = values - CENTRE_MG_DL
    step, step_before = values - back_5, back_5 - back_10
    trend, sequel = back_30 - back_45, values - back_30
    of_all: list[Any] = [1.0, level, level**2, values < LOW_MG_DL, values < 85, values > 180]
    of_steady: list[Any] = [
        1.0,
        np.abs(step - step_before),
        step * step_before,
        step**2,
        trend * sequel,
        trend**2,
        sequel**2,
    ]
    starts = times.searchsorted(times[readings, None] - STATISTICS_SPANS_MIN + EDGE_MIN)
    # Summed from one span's edge to the next, since a live forecast has six edges among thousands of readings.
    edges = np.unique(np.concatenate([starts.ravel(), readings + 1]))
    first, end = edges.searchsorted(starts), edges.searchsorted(readings + 1)[:, None]
    spoken_for_min = np.minimum(gaps, LONGEST_STEP_MIN)

    def sums(per_reading: list[Any], minutes: Floats) -> Floats:
        """Over time, by quantity, reading and span."""
        running = np.zeros((len(per_reading), len(edges)))
        for row, each in zip(running, per_reading, strict=True):
            row[1:] = np.add.reduceat((each * minutes)[: edges[-1]], edges[:-1])
        running = running.cumsum(axis=1)
        return running[:, end] - running[:, first]

    worn, *totals = sums(of_all, spoken_for_min)
    steady_min, *steady_totals = sums(of_steady, spoken_for_min * steady)
    mean, mean_square, low, near_low, high = (total / worn for total in totals)
    roughness, step_product, step_square, trend_product, trend_square, sequel_square = (
        total / (steady_min + 30) for total in steady_totals
    )
    statistics = [
        np.minimum(worn / STATISTICS_SPANS_MIN, 1.0),
        mean / 40,
        np.log(np.maximum(mean_square - mean**2, 0.0) + 25) / 2 - 3.5,
        _squash(low, 0.03),
        _squash(near_low, 0.08),
        high,
        np.log1p(np.maximum(roughness, 0.0)) - 1,
        2 * step_product / (step_square + 2) - 1,
        trend_product / (trend_square + 20),
        np.log(sequel_square + 25) / 2 - 3,
    ]
    return [np.stack(statistics, axis=2).reshape(len(readings), -1)]


def _time_since_lows(sensor: Series, readings: Indices) -> list[Floats]:
    at_min = sensor.time_min[readings]
    columns = []
    for threshold in (54.0, LOW_MG_DL, 85.0):
        latest = np.maximum.accumulate(np.where(sensor.value < threshold, sensor.time_min, -np.inf))
        columns.append(np.log1p(np.minimum(at_min - latest[readings], 7 * DAY) / 15) / 2 - 2)
    return columns


def _usual_day(sensor: Series, readings: Indices) -> list[Floats]:
    """What glucose did around this time on earlier days, shrunk towards nothing when they are few."""
    moments = sensor.time_min[readings] - DAY * USUAL_DAYS[:, None, None] + USUAL_OFFSETS_MIN[:, None]
    values, known = glucose_at(sensor, moments)  # day, offset, reading
    weight = (known & known[:, :1]) * 0.93 ** USUAL_DAYS[:, None, None]
    total = weight.sum(axis=0) + 1.5
    change = values - values[:, :1]
    usual_change = (weight * change).sum(axis=0) / total
    usual_size = (weight * np.abs(change)).sum(axis=0) / total
    usual_level = (weight * (values - CENTRE_MG_DL)).sum(axis=0) / total
    usual_lows = (weight * (values < 80)).sum(axis=0) / total
    return [
        total[0] / 5 - 1,
        usual_change[USUAL_OFFSETS_MIN != 0].T / 15,
        usual_size[_at_offsets(30, 60, 120)].T / 25 - 1,
        usual_level[_at_offsets(0, 60, 180)].T / 30,
        4 * usual_lows[_at_offsets(0, 30, 60, 90)].mean(axis=0),
        4 * usual_lows[_at_offsets(120, 180, 270)].mean(axis=0),
        _squash((weight[0] * change[0])[_at_offsets(30, 60, 120)].T, 30),  # yesterday
    ]


def _at_offsets(*minutes: float) -> list[int]:
    return [USUAL_OFFSETS_MIN.tolist().index(each) for each in minutes]
