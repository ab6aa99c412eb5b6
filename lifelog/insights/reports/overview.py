"""A period at a glance: the metrics, the profile, each day, and what was logged."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from lifelog.accounts.models import Patient
from lifelog.diary import models
from lifelog.insights.periods import Span
from lifelog.insights.reports.meals import Nutrients, mean_nutrients
from lifelog.insights.selectors import offsets_in, readings_in, records_in, series_of
from predictors.insights.agp import ProfilePoint, glucose_profile
from predictors.insights.coverage import Moment, coverage_of
from predictors.insights.episodes import EpisodeCount, count_episodes, find_episodes
from predictors.insights.metrics import Metrics, glucose_metrics
from predictors.insights.sensitivity import basal_rate_at
from predictors.timeline import Series, Timeline
from simulation.arrays import Floats
from simulation.insulin import BOLUS, LONG_ACTING
from simulation.units import MINUTES_PER_DAY


@dataclass(frozen=True)
class Day:
    date: date
    wear_percent: float
    mean_mg_dl: float | None
    percent_in_range: float | None


@dataclass(frozen=True)
class Logs:
    """Daily means are over the days on which that thing was logged."""

    days_with_meals: int
    daily_nutrients: Nutrients
    daily_bolus_units: float | None
    daily_long_acting_units: float | None
    daily_pump_basal_units: float | None
    exercise_min: float  # in all
    fingersticks: int
    fingerstick_mean_mg_dl: float | None


@dataclass(frozen=True)
class Overview:
    start_min: Moment
    end_min: Moment
    metrics: Metrics
    episodes: list[EpisodeCount]
    profile: list[ProfilePoint]
    days: list[Day]
    logs: Logs


def metrics_of(patient: Patient, sensor: Series, span: Span, now: datetime) -> Metrics:
    return glucose_metrics(
        coverage_of(sensor.between(span.start_min, span.last_min)),
        period_min=span.elapsed_min(now),
        target_mg_dl=(patient.target_low_mg_dl, patient.target_high_mg_dl),
    )


def overview(patient: Patient, span: Span, now: datetime) -> Overview:
    sensor, clock = readings_in(patient, span), Timeline(utc_offsets=offsets_in(patient, span))
    coverage = coverage_of(sensor)
    days = []
    for day in span.days(patient.zone):
        figures = metrics_of(patient, sensor, Span.of_days(day, day, patient.zone), now)
        days.append(Day(day, figures.wear_percent, figures.mean_mg_dl, figures.percent_in_range))
    return Overview(
        start_min=span.start_min,
        end_min=span.end_min,
        metrics=metrics_of(patient, sensor, span, now),
        episodes=count_episodes(find_episodes(coverage)),
        profile=glucose_profile(coverage, clock.wall_clock_min(sensor.time_min)),
        days=days,
        logs=_logs(patient, span, clock, now),
    )


def _logs(patient: Patient, span: Span, clock: Timeline, now: datetime) -> Logs:
    def daily_units(kind: str) -> float | None:
        doses = series_of(records_in(models.InsulinDose, patient, span).filter(kind=kind), "units")
        days = len(np.unique(clock.wall_clock_min(doses.time_min) // MINUTES_PER_DAY))
        return float(doses.value.sum()) / days if days else None

    meals = list(records_in(models.Meal, patient, span).values_list("time", "items"))
    zone = patient.zone
    days_with_meals = len({time.astimezone(zone).date() for time, _ in meals})
    rates = records_in(models.BasalRate, patient, span.widened(before=timedelta(days=1)))
    moments = span.start_min + np.arange(2.5, span.elapsed_min(now), 5.0)
    basal = basal_rate_at(series_of(rates, "units_per_hour", "duration_min"), moments)
    fingersticks = readings_in(patient, span, models.ReadingKind.FINGERSTICK).value
    return Logs(
        days_with_meals=days_with_meals,
        daily_nutrients=mean_nutrients([item for _, items in meals for item in items], days_with_meals),
        daily_bolus_units=daily_units(BOLUS),
        daily_long_acting_units=daily_units(LONG_ACTING),
        daily_pump_basal_units=_daily_basal(basal, clock.wall_clock_min(moments)),
        exercise_min=float(series_of(records_in(models.Exercise, patient, span), "duration_min").value.sum()),
        fingersticks=len(fingersticks),
        fingerstick_mean_mg_dl=float(fingersticks.mean()) if len(fingersticks) else None,
    )


def _daily_basal(rates: Floats, wall_clock_min: Floats) -> float | None:
    """Over the days whose rate is mostly known: a few temporary rates, and nothing between, make no daily total."""
    day = np.unique(wall_clock_min // MINUTES_PER_DAY, return_inverse=True)[1]
    known = ~np.isnan(rates)
    counted = known & (np.bincount(day, known) > np.bincount(day) / 2)[day]
    return 24 * float(rates[counted].mean()) if counted.any() else None
