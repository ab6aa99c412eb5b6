"""Running the detectors over what is new in the diaries.

An upload does nothing for this. A frequent task finds the diaries whose revision has moved, and passes them through
ever dearer checks, so that most readings never reach a network.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from uuid import UUID

import numpy as np
from django.db.models import Exists, F, OuterRef

from lifelog.accounts.models import Patient
from lifelog.database.vanished import unless_deleted
from lifelog.detections import batches
from lifelog.detections.models import Detector, Scan, Suggestion, SuggestionKind, SuggestionState
from lifelog.detections.networks import activity_detector, meal_detector
from lifelog.detections.selectors import OPEN_FOR
from lifelog.detections.services import suggestions_offer, suggestions_withdraw
from lifelog.diary.models import Diary, Exercise, Meal, Reading, WearableSample
from lifelog.imports.models import UNFINISHED, Import
from lifelog.shares import EVERYONE, Share
from predictors.detectors import body_signals, rises
from predictors.detectors.body_signals import GLUCOSE, HEART_RATE, STEPS, moments, worth_asking
from predictors.detectors.meal_size import LOGGED_AFTER_MIN, LOGGED_BEFORE_MIN
from predictors.horizons import LOW_MG_DL
from predictors.timeline import Series, Timeline, to_datetime, to_minutes
from simulation.arrays import Floats

BATCH, LONGEST_RUN_S = 400, 5.0
# Anything older is history, and nobody is asked about it. Watches often sync hours late.
GLUCOSE_NEWS, WEARABLE_NEWS = timedelta(hours=6), timedelta(hours=12)
BOUT_REACH_MIN = 60.0  # a bout that began this long before the news is found whole; a longer one is extended

logger = logging.getLogger(__name__)


def diaries_scan(*, now: datetime, share: Share = EVERYONE) -> None:
    """Safe to run twice. It gives the worker back after a few seconds, and the longest waiting go first."""
    deadline = time.monotonic() + LONGEST_RUN_S
    # An import may write the readings before the meals that explain them.
    importing = Import.objects.filter(patient=OuterRef("pk"), status__in=UNFINISHED)
    moved = batches.unscanned(Diary.objects.filter(share.of_rows(), ~Exists(importing)))
    waiting = moved.order_by(F("patient__scan__scanned_at").asc(nulls_first=True)).values_list("pk", "revision")
    while revisions := dict(waiting[:BATCH]):
        _scan(list(revisions), now)
        scans = [Scan(patient_id=key, revision=revision, scanned_at=now) for key, revision in sorted(revisions.items())]
        Scan.objects.bulk_create(
            scans, update_conflicts=True, unique_fields=["patient"], update_fields=["revision", "scanned_at"]
        )
        if len(revisions) < BATCH or time.monotonic() > deadline:
            return


def _scan(patient_ids: list[UUID], now: datetime) -> None:
    explaining = (Meal.objects.all(), Exercise.objects.all(), Reading.objects.filter(mg_dl__lt=LOW_MG_DL))
    open_ones = Suggestion.objects.filter(patient__in=patient_ids, state=SuggestionState.OPEN)
    asked = set(open_ones.values_list("patient_id", flat=True))
    news = [batches.earliest_news(records, asked, now - 2 * OPEN_FOR) for records in explaining]
    for patient in Patient.objects.filter(pk__in=set().union(*news)):
        with _failing_alone(patient):
            suggestions_withdraw(patient=patient, now=now)

    glucose_news = batches.earliest_news(batches.sensor_readings(), patient_ids, now - GLUCOSE_NEWS)
    wearable_news = batches.earliest_news(WearableSample.objects.all(), patient_ids, now - WEARABLE_NEWS)
    recent = batches.sensors_from({key: first - rises.REBOUND_MIN for key, first in glucose_news.items()})
    _find_meals(_unexplained(_rising(recent, glucose_news)), now)
    _find_exercise(_falling(recent, glucose_news) | _moving(wearable_news, now), now)


def _rising(recent: dict[UUID, Series], news_min: dict[UUID, float]) -> dict[UUID, Floats]:
    """The times of the new readings that end a rise."""
    found = {}
    for key, sensor in recent.items():
        new = np.flatnonzero(sensor.time_min >= news_min[key])
        if len(at_min := sensor.time_min[new[rises.is_candidate(sensor, new)]]):
            found[key] = at_min
    return found


def _unexplained(rising: dict[UUID, Floats]) -> dict[UUID, Floats]:
    """Without the times that follow a logged meal, or one that has been asked about."""
    if not rising:
        return {}
    starts = {key: at_min[0] - LOGGED_BEFORE_MIN for key, at_min in rising.items()}
    meals, flagged = batches.rows_from(Meal.objects.all(), starts), defaultdict(list)
    since = to_datetime(min(starts.values()))
    asked = Suggestion.objects.filter(patient__in=rising, kind=SuggestionKind.MEAL, end__gt=since)
    # One from the wrist alone still lacks its size.
    for key, end in asked.exclude(state=SuggestionState.OPEN, carbs_g=None).values_list("patient_id", "end"):
        flagged[key].append(to_minutes(end))
    found = {}
    for key, at_min in rising.items():
        since_meal, since_flag = at_min[:, None] - meals[key][:, 0], at_min[:, None] - np.array(flagged[key])
        is_known = ((since_meal >= -LOGGED_AFTER_MIN) & (since_meal <= LOGGED_BEFORE_MIN)).any(1)
        is_known |= (np.abs(since_flag) <= rises.QUIET_AFTER_FLAG_MIN).any(1)
        if not is_known.all():
            found[key] = at_min[~is_known]
    return found


def _find_meals(candidates: dict[UUID, Floats], now: datetime) -> None:
    sensors = batches.sensors_from({key: at_min[0] - rises.HISTORY_MIN for key, at_min in candidates.items()})
    for patient in Patient.objects.filter(pk__in=candidates):
        with _failing_alone(patient):
            sensor = sensors[patient.pk]
            timeline = Timeline(sensor=sensor, utc_offsets=_offset(patient, now))
            found = meal_detector().find(timeline, np.flatnonzero(np.isin(sensor.time_min, candidates[patient.pk])))
            suggestions_offer(patient=patient, detector=Detector.GLUCOSE_RISE, findings=found, now=now)


def _falling(recent: dict[UUID, Series], news_min: dict[UUID, float]) -> dict[UUID, float]:
    return {
        key: news_min[key]
        for key, sensor in recent.items()
        if worth_asking(Timeline(sensor=sensor), GLUCOSE, sensor.time_min[sensor.time_min >= news_min[key]]).any()
    }


def _moving(news_min: dict[UUID, float], now: datetime) -> dict[UUID, float]:
    """Those whose new samples show a raised pulse or a walking pace, with the time from which they may matter."""
    found = {}
    starts = {key: first - body_signals.LABEL_MIN for key, first in news_min.items()}
    for key, (pulse, steps) in batches.wearables_from(starts).items():
        timeline = Timeline(heart_rate=pulse, steps=steps)
        at_min = moments(starts[key], max(to_minutes(now), news_min[key]))
        if any(worth_asking(timeline, signal, at_min).any() for signal in (HEART_RATE, STEPS)):
            found[key] = news_min[key]
    return found


def _find_exercise(news_min: dict[UUID, float], now: datetime) -> None:
    starts = {key: first - BOUT_REACH_MIN - body_signals.LOOK_BACK_MIN - 60 for key, first in news_min.items()}
    sensors, wearables = batches.sensors_from(starts), batches.wearables_from(starts)
    with_pulse = {key: starts[key] for key, (pulse, _) in wearables.items() if len(pulse)}
    pulses = batches.pulses_from({key: start - body_signals.PULSE_HISTORY_MIN for key, start in with_pulse.items()})
    for patient in Patient.objects.filter(pk__in=news_min):
        with _failing_alone(patient):
            key, (pulse, steps) = patient.pk, wearables[patient.pk]
            timeline = Timeline(
                sensor=sensors[key], heart_rate=pulses.get(key, pulse), steps=steps, utc_offsets=_offset(patient, now)
            )
            found = activity_detector().find(timeline, moments(news_min[key] - BOUT_REACH_MIN, to_minutes(now)))
            suggestions_offer(patient=patient, detector=Detector.ACTIVITY, findings=found, now=now)


def _offset(patient: Patient, now: datetime) -> Series:
    """The present one serves for the last hours: it only tells the networks the rough time of day."""
    return Series.of([0.0], [(now.astimezone(patient.zone).utcoffset() or timedelta()).total_seconds() / 60])


@contextmanager
def _failing_alone(patient: Patient) -> Iterator[None]:
    """One diary that cannot be read must not hold up the rest, now or at the next scan."""
    try:
        with unless_deleted():
            yield
    except Exception:
        logger.exception("A detector failed for patient %s", patient.pk)
