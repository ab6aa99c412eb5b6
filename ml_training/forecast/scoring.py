"""How forecasts and alerts are scored. docs/how-it-works/forecast-accuracy.md gives the definitions in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ml_training.datasets import Person
from ml_training.report import Figures
from predictors.features import has_enough_history
from predictors.horizons import LOW_MG_DL
from predictors.outcomes import glucose_after
from predictors.timeline import Series
from simulation.arrays import Floats, Indices, Mask
from simulation.units import MINUTES_PER_DAY

HORIZONS_MIN = np.array([30.0, 60, 120])
SMALL_HOURS_END_MIN = 6 * 60  # night figures are for lows that begin from midnight until then
SLACK_MIN = 0.5  # sensors' clocks wander by seconds


@dataclass(frozen=True)
class Case:
    """One person, and the readings at which every model is asked for a forecast."""

    person: Person

    @property
    def sensor(self) -> Series:
        return self.person.timeline.sensor

    @cached_property
    def readings(self) -> Indices:
        return np.flatnonzero(has_enough_history(self.sensor))

    @cached_property
    def at_min(self) -> Floats:
        return self.sensor.time_min[self.readings]

    @cached_property
    def now_mg_dl(self) -> Floats:
        return self.sensor.value[self.readings]

    @cached_property
    def truth_mg_dl(self) -> Floats:
        return glucose_after(self.sensor, self.at_min, HORIZONS_MIN)

    @cached_property
    def step_min(self) -> float:
        return float(np.median(np.diff(self.sensor.time_min)))

    @cached_property
    def days(self) -> float:
        """Of sensor wear."""
        return float(np.diff(self.sensor.time_min).clip(max=15).sum() / MINUTES_PER_DAY)

    @cached_property
    def after_meal(self) -> Mask:
        meals = np.array([meal.time_min for meal in self.person.timeline.meals])
        return count_between(meals, self.at_min - 15, self.at_min) > 0


def count_between(sorted_min: Floats, start_min: Floats, end_min: Floats) -> Indices:
    return sorted_min.searchsorted(end_min, "right") - sorted_min.searchsorted(start_min)


def rmse(error: Floats) -> Floats:
    return np.sqrt(np.nanmean(error**2, axis=0))


def error_figures(cases: Sequence[Case], forecasts: Sequence[Floats]) -> Figures:
    """Each is taken for each person and then averaged, so that a long record counts no more than a short one."""
    errors = [forecast - case.truth_mg_dl for case, forecast in zip(cases, forecasts, strict=True)]
    own = np.mean([rmse(error) for error in errors], axis=0)
    last_value = np.mean([rmse(case.now_mg_dl[:, None] - case.truth_mg_dl) for case in cases], axis=0)
    absolute = np.mean([np.nanmean(np.abs(error), axis=0) for error in errors], axis=0)
    columns = {"rmse": own, "ratio_to_last_value": own / last_value, "mae": absolute}
    figures = {f"{name}_{h:.0f}": row[place] for name, row in columns.items() for place, h in enumerate(HORIZONS_MIN)}
    after_meal = np.concatenate([error[case.after_meal, 1] for case, error in zip(cases, errors, strict=True)])
    return figures | ({"rmse_60_after_meal": float(rmse(after_meal))} if len(after_meal) else {})


def low_starts(case: Case) -> Floats:
    """When each low of 15 minutes or more began, if the sensor was running in the hour before."""
    times = case.sensor.time_min
    low = times[case.sensor.value < LOW_MG_DL]
    apart = 15 + case.step_min / 2
    starts, ends = low[np.diff(low, prepend=-np.inf) > apart], low[np.diff(low, append=np.inf) > apart]
    starts = starts[ends - starts + case.step_min >= 15 - SLACK_MIN]
    return starts[
        (count_between(times, starts - 60, starts - 30) > 0) & (count_between(times, starts - 20, starts - 1) > 0)
    ]


def false_alerts(case: Case, alerts: Floats) -> Floats:
    low_readings = case.sensor.time_min[case.sensor.value < LOW_MG_DL]
    return alerts[count_between(low_readings, alerts, alerts + 60 + SLACK_MIN) == 0]


def alert_figures(cases: Sequence[Case], alert_times: Sequence[Floats]) -> Figures:
    leads, at_night, false = [], [], 0
    for case, alerts in zip(cases, alert_times, strict=True):
        starts = low_starts(case)
        leads.append(starts - np.append(alerts, np.inf)[alerts.searchsorted(starts - 60 - SLACK_MIN)])
        at_night.append(case.person.timeline.wall_clock_min(starts) % MINUTES_PER_DAY < SMALL_HOURS_END_MIN)
        false += len(false_alerts(case, alerts))
    lead, night, days = np.concatenate(leads), np.concatenate(at_night), sum(case.days for case in cases)
    warned = lead >= 10 - SLACK_MIN
    return {
        "lows": len(lead),
        "warned_share": float(warned.mean()) if len(lead) else np.nan,
        "night_lows": int(night.sum()),
        "warned_share_at_night": float(warned[night].mean()) if night.any() else np.nan,
        "median_lead_min": float(np.median(lead[warned])) if warned.any() else np.nan,
        "false_per_day": false / days,
        "alerts_per_day": sum(map(len, alert_times)) / days,
    }
