"""What the server would have forecast and alerted, had a history come in one reading at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from predictors.adaptation import PERIOD_MIN, Adaptation, adapted, choose, period_of
from predictors.alert_policy import FRESH_MIN, AlertState, Observation, Thresholds, next_state
from predictors.bases import Basis
from predictors.forecaster import Forecaster
from predictors.forecasts import Forecasts
from predictors.low_warning import DEFAULT_SENSITIVITY, LowWarning, low_warnings
from predictors.timeline import Timeline
from simulation.arrays import Indices


@dataclass(frozen=True)
class Replayed:
    readings: Indices  # those that could be forecast from, one for each row of `forecasts`
    forecasts: Forecasts
    adaptations: dict[int, Adaptation | None]  # by period


def replay_forecasts(
    timeline: Timeline, basis: Basis, forecaster: Forecaster, *, adapt: bool = True
) -> Replayed | None:
    times = basis.readings(timeline).time_min
    readings = np.flatnonzero(basis.can_forecast(timeline, times))
    if not len(readings):
        return None
    forecasts = forecaster.forecast(basis.features(timeline, readings, None))
    evidence = basis.evidence(timeline, forecaster) if adapt else None
    if evidence is None:
        return Replayed(readings, forecasts, {})

    times, adaptation, adaptations, parts = times[readings], None, {}, []
    for period in range(period_of(times[0]), period_of(times[-1]) + 1):
        adaptations[period] = adaptation = choose(basis.method, evidence, period, adaptation)
        rows = slice(*times.searchsorted([period * PERIOD_MIN, (period + 1) * PERIOD_MIN]))
        parts.append(adapted(forecasts.rows(rows), adaptation))
    return Replayed(readings, Forecasts.joined(parts), adaptations)


def replay_alerts(
    timeline: Timeline, sensor: Replayed | None, sensitivity: str = DEFAULT_SENSITIVITY
) -> list[str | None]:
    """The kind newly raised at each sensor reading, and then at each fingerstick."""
    warnings: list[LowWarning | None] = [None] * len(timeline.sensor)
    if sensor:
        for reading, warning in zip(sensor.readings, low_warnings(sensor.forecasts, sensitivity), strict=True):
            warnings[reading] = warning
    return _follow_policy(timeline, warnings)


def _follow_policy(timeline: Timeline, warnings: Sequence[LowWarning | None]) -> list[str | None]:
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
