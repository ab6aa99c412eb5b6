"""The served forecast replayed on people, and scored beside the simple rules."""

from collections.abc import Iterable, Sequence

import numpy as np

from ml_training.datasets import Person
from ml_training.forecast import baselines
from ml_training.forecast.scoring import HORIZONS_MIN, Case, alert_figures, error_figures
from ml_training.report import Figures
from predictors.alert_policy import PREDICTED_LOW
from predictors.bases import SENSOR
from predictors.forecaster import Forecaster
from predictors.low_warning import DEFAULT_SENSITIVITY, SENSITIVITIES
from predictors.replay import Replayed, replay_alerts, replay_forecasts
from simulation.arrays import Floats

LEAST_READINGS = 100


def cases_of(people: Iterable[Person]) -> list[Case]:
    return [case for case in map(Case, people) if len(case.readings) >= LEAST_READINGS]


def replays_of(
    cases: Sequence[Case], forecaster: Forecaster, *, adapt: bool = True, logs: bool = True
) -> list[Replayed]:
    timelines = (case.person.timeline if logs else case.person.timeline.without_logs() for case in cases)
    return [replay for timeline in timelines if (replay := replay_forecasts(timeline, SENSOR, forecaster, adapt=adapt))]


def courses(replays: Sequence[Replayed]) -> list[Floats]:
    return [replay.forecasts.course(HORIZONS_MIN)[0] for replay in replays]


def error_rows(cases: Sequence[Case], replays: Sequence[Replayed]) -> dict[str, Figures]:
    forecasts = {
        "Last value": [case.now_mg_dl[:, None] for case in cases],
        "AR2": [baselines.ar2_forecast(case.sensor, case.readings, HORIZONS_MIN) for case in cases],
        "Lifelog": courses(replays),
    }
    return {name: error_figures(cases, each) for name, each in forecasts.items()}


def band_figures(cases: Sequence[Case], replays: Sequence[Replayed]) -> dict[str, Figures]:
    truth, now = (np.concatenate([getattr(case, name) for case in cases]) for name in ("truth_mg_dl", "now_mg_dl"))
    _, lower, upper = np.concatenate([replay.forecasts.course(HORIZONS_MIN) for replay in replays], axis=1)
    inside = np.where(np.isnan(truth), np.nan, (lower <= truth) & (truth <= upper))
    return {
        name: {f"band_coverage_{h:.0f}": share for h, share in zip(HORIZONS_MIN, np.nanmean(rows, axis=0), strict=True)}
        for name, rows in (("All readings", inside), ("Under 100", inside[now < 100]))
    }


def alert_rows(cases: Sequence[Case], replays: Sequence[Replayed]) -> dict[str, Figures]:
    half_hour = np.arange(5.0, 31, 5)
    rules = {
        "AR2": [baselines.ar2_warns(baselines.ar2_forecast(case.sensor, case.readings, half_hour)) for case in cases],
        "Trend": [baselines.trend_warns(case.sensor, case.readings) for case in cases],
    }
    times = {
        name: [
            baselines.alert_times(case.sensor, case.readings, warns) for case, warns in zip(cases, each, strict=True)
        ]
        for name, each in rules.items()
    }
    for sensitivity in SENSITIVITIES:
        name = "Lifelog" if sensitivity == DEFAULT_SENSITIVITY else f"Lifelog {sensitivity}"
        times[name] = [_predicted_lows(case, replay, sensitivity) for case, replay in zip(cases, replays, strict=True)]
    return {name: alert_figures(cases, each) for name, each in times.items()}


def _predicted_lows(case: Case, replay: Replayed, sensitivity: str) -> Floats:
    alerts = replay_alerts(case.person.timeline, replay, sensitivity)[: len(case.sensor)]
    return case.sensor.time_min[[alert == PREDICTED_LOW for alert in alerts]]
