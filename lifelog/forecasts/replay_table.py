"""A log's replay as a table, with a row for each reading."""

import numpy as np
import pandas as pd

from lifelog.imports.log_csv import READING_KINDS, Entry
from predictors.horizons import REPORTED_RISKS_MIN
from predictors.replay import Replay
from predictors.timeline import SAME_READING_MIN, Timeline

HORIZONS_MIN = (30, 60, 120, 180)
COLUMNS = [
    *(f"{part}_{minutes}" for minutes in HORIZONS_MIN for part in ("forecast", "lower", "upper")),
    *(f"low_within_{minutes}" for minutes in REPORTED_RISKS_MIN),
]


def replay_table(entries: list[Entry], timeline: Timeline, result: Replay) -> pd.DataFrame:
    """In time order. A repeated reading shows the first one's forecast, and raises nothing again."""
    readings = [entry for entry in entries if entry.kind in READING_KINDS]
    readings.sort(key=lambda entry: (entry.time_min, entry.kind != "glucose", bool(entry.fault)))
    sensor = timeline.sensor

    numbers = np.full((len(sensor) + 1, len(COLUMNS)), np.nan)  # the spare last row stays empty
    if forecasts := result.forecasts:
        course = np.stack(forecasts.course(np.array(HORIZONS_MIN, dtype=float)), axis=2).round(1)
        risks = np.column_stack([forecasts.low_risk(minutes) for minutes in REPORTED_RISKS_MIN]).round(4)
        numbers[result.forecast_from] = np.hstack([course.reshape(len(risks), -1), risks])

    times = np.array([entry.time_min for entry in readings])
    rows = sensor.time_min.searchsorted(times, "right") - 1
    is_sensor = np.array([entry.kind == "glucose" and not entry.fault for entry in readings])
    is_sensor &= times - np.append(sensor.time_min, -np.inf)[rows] < SAME_READING_MIN
    table = pd.DataFrame(numbers[np.where(is_sensor, rows, -1)], columns=COLUMNS)

    raised = {
        (kind, time, value): alert
        for kind, series, alerts in (
            ("glucose", sensor, result.sensor_alerts),
            ("fingerstick", timeline.fingersticks, result.fingerstick_alerts),
        )
        for time, value, alert in zip(series.time_min.tolist(), series.value.tolist(), alerts, strict=True)
    }
    table.insert(0, "time", [entry.time_text for entry in readings])
    return table.assign(alert=[raised.pop((entry.kind, entry.time_min, entry.value), None) for entry in readings])
