"""Lows and what came before them, insulin sensitivity, correlations, and how forecasts and alerts have fared."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from lifelog.accounts.models import Patient
from lifelog.alerts.models import Alert, AlertKind
from lifelog.diary.selectors import Minutes
from lifelog.forecasts.track_records import live_forecasts
from lifelog.insights.periods import Span
from lifelog.insights.selectors import long_timeline
from predictors.insights import track_record
from predictors.insights.correlations import Correlation, correlations
from predictors.insights.coverage import coverage_of
from predictors.insights.episodes import find_episodes
from predictors.insights.lows import Circumstance, Low, circumstances, describe_lows
from predictors.insights.sensitivity import HourOfDay, sensitivity_by_hour
from predictors.insights.track_record import AlertRecord, ForecastRecord
from simulation.arrays import Floats


@dataclass(frozen=True)
class Patterns:
    lows: list[Low]  # newest first
    circumstances: list[Circumstance]
    sensitivity: list[HourOfDay]
    correlations: list[Correlation]
    forecasts: list[ForecastRecord]
    alerts: AlertRecord


def patterns(patient: Patient, span: Span, now: datetime) -> Patterns:
    around = span.widened(before=timedelta(days=1), after=timedelta(hours=3))
    timeline = long_timeline(patient, around)
    within = {"start_min": span.start_min, "end_min": span.start_min + span.elapsed_min(now)}
    episodes = find_episodes(coverage_of(timeline.sensor.between(span.start_min, span.last_min))).low
    lows = describe_lows(timeline, episodes)
    warnings = Alert.objects.filter(
        patient=patient, kind=AlertKind.PREDICTED_LOW, raised_at__gte=span.start, raised_at__lt=span.end
    )
    warned_min = np.sort(np.array(list(warnings.values_list(Minutes("raised_at"), flat=True)), dtype=float))
    live_min, scored_min, courses = _live_forecasts(patient, span)
    # Old forecasts are deleted, and a low that they missed would then pass for one that nobody watched.
    on_record = [each for each in episodes if each.start_min >= live_min.min(initial=np.inf)]
    return Patterns(
        lows=lows[::-1],
        circumstances=circumstances(timeline, lows, **within),
        sensitivity=sensitivity_by_hour(timeline, **within),
        correlations=correlations(timeline, **within),
        forecasts=track_record.forecast_record(timeline, scored_min, courses),
        alerts=track_record.alert_record(timeline, on_record, warned_min, live_min),
    )


def _live_forecasts(patient: Patient, span: Span) -> tuple[Floats, Floats, Floats]:
    """The times of those made while their reading was fresh, and the times and courses of those that can be scored."""
    times, courses = live_forecasts(patient, start=span.start, end=span.end)
    is_whole = np.isfinite(courses).all(axis=(1, 2))
    return times, times[is_whole], courses[is_whole]
