"""What the server would have forecast and alerted, had a history come in one reading at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from predictors.alert_policy import FRESH_MIN, AlertState, Observation, Thresholds, next_state
from predictors.features import build_features, has_enough_history
from predictors.forecaster import Forecaster
from predictors.forecasts import Forecasts
from predictors.low_warning import LowWarning, low_warnings
from predictors.timeline import Timeline
from simulation.arrays import Indices


@dataclass(frozen=True)
class Replay:
    forecast_from: Indices  # the sensor readings with enough history, one for each row of `forecasts`
    forecasts: Forecasts | None
    sensor_alerts: list[str | None]  # the kind newly raised at each sensor reading
    fingerstick_alerts: list[str | None]


def replay(timeline: Timeline, forecaster: Forecaster) -> Replay:
    readings = np.flatnonzero(has_enough_history(timeline.sensor))
    forecasts = forecaster.forecast(build_features(timeline, readings)) if len(readings) else None
    warnings = dict(zip(readings.tolist(), low_warnings(forecasts), strict=True)) if forecasts else {}
    alerts = replay_alerts(timeline, [warnings.get(reading) for reading in range(len(timeline.sensor))])
    return Replay(readings, forecasts, alerts[: len(timeline.sensor)], alerts[len(timeline.sensor) :])


def replay_alerts(timeline: Timeline, warnings: Sequence[LowWarning | None]) -> list[str | None]:
    """New alerts at each sensor reading and then at each fingerstick, given a warning for each of the first."""
    sensor, fingersticks = timeline.sensor, timeline.fingersticks
    times = np.concatenate([sensor.time_min, fingersticks.time_min]).tolist()
    values = np.concatenate([sensor.value, fingersticks.value]).tolist()
    alerts: list[str | None] = [None] * len(times)
    state, thresholds = AlertState(), Thresholds()
    warning, warning_from_min = None, -np.inf
    for index in np.argsort(times, kind="stable").tolist():
        if index < len(warnings):
            warning, warning_from_min = warnings[index], times[index]
        current = warning if times[index] - warning_from_min < FRESH_MIN else None
        state, is_new = next_state(state, Observation(times[index], values[index], current), thresholds)
        alerts[index] = state.kind if is_new else None
    return alerts
