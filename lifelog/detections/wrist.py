"""From batches of wrist motion to minutes, and from minutes to suggested meals."""

import logging
from collections import defaultdict
from datetime import datetime, timedelta
from uuid import UUID

import numpy as np
from django.db import transaction

from lifelog.accounts.models import Patient
from lifelog.celery import SLOW_QUEUE, app
from lifelog.detections.fine_tuning import head_of
from lifelog.detections.models import Detector, WristMinute, WristPiece
from lifelog.detections.networks import eating_detector
from lifelog.detections.services import suggestions_offer
from predictors.detectors.wrist import RATE_HZ, WINDOW_SAMPLES, episodes, resample
from predictors.timeline import to_datetime, to_minutes
from simulation.arrays import Floats

READ_TASK = "lifelog.detections.tasks.read_wrist"
LEAST_SAMPLES = WINDOW_SAMPLES // 2
MOST_PIECES_AT_ONCE = 400
LOST_AFTER = timedelta(seconds=30)
EPISODE_REACH = timedelta(hours=1)

logger = logging.getLogger(__name__)


def motion_store(*, patient: Patient, time: datetime, rate_hz: float, samples: Floats, now: datetime) -> None:
    """Every batch lands on one grid of the clock, so batches may be of any length, in any order, and sent twice."""
    first = int(np.ceil(time.timestamp() * RATE_HZ - 1e-3))
    even = resample(samples, rate_hz, first_s=first / RATE_HZ - time.timestamp()).astype("<f2")
    pieces = []
    for part in np.split(even, range(-first % WINDOW_SAMPLES or WINDOW_SAMPLES, len(even), WINDOW_SAMPLES)):
        minute, first_sample = divmod(first, WINDOW_SAMPLES)
        place = {"minute": to_datetime(minute), "first_sample": first_sample}
        pieces.append(WristPiece(patient=patient, samples=part.tobytes(), received_at=now, **place))
        first += len(part)
    WristPiece.objects.bulk_create(pieces)
    transaction.on_commit(lambda: _queue(patient.pk))


def motion_read(*, patient_id: UUID, now: datetime) -> None:
    """Safe to run twice. A minute is read once half of it is there, and again as the rest comes."""
    unread = WristPiece.objects.filter(patient=patient_id, is_read=False).order_by("minute")
    touched = set(unread.values_list("minute", flat=True)[:MOST_PIECES_AT_ONCE])
    patient = Patient.objects.filter(pk=patient_id).first()
    if not touched or patient is None:
        return
    pieces = list(WristPiece.objects.filter(patient=patient, minute__in=touched).order_by("pk"))
    samples_by_minute = _joined(pieces)
    if read := _minutes_store(patient, samples_by_minute):
        _episodes_offer(patient, min(read), max(read), now)
    whole = {minute for minute, samples in samples_by_minute.items() if len(samples) == WINDOW_SAMPLES}
    WristPiece.objects.filter(pk__in=[each.pk for each in pieces if each.minute in whole]).delete()
    WristPiece.objects.filter(pk__in=[each.pk for each in pieces if each.minute not in whole]).update(is_read=True)


def motion_requeue(*, now: datetime) -> None:
    """For batches whose task was lost."""
    waiting = WristPiece.objects.filter(is_read=False, received_at__lt=now - LOST_AFTER)
    for patient_id in set(waiting.values_list("patient_id", flat=True)):
        _queue(patient_id)


def _queue(patient_id: UUID) -> None:
    try:
        app.signature(READ_TASK, args=(str(patient_id),), queue=SLOW_QUEUE).apply_async()
    except Exception as error:
        logger.warning("Could not queue the reading of wrist motion (%s); the schedule will", type(error).__name__)


def _joined(pieces: list[WristPiece]) -> dict[datetime, Floats]:
    """Each minute's samples in order, without its gaps."""
    windows: dict[datetime, Floats] = defaultdict(lambda: np.full((WINDOW_SAMPLES, 6), np.nan))
    for piece in pieces:
        samples = np.frombuffer(piece.samples, "<f2").reshape(-1, 6)
        windows[piece.minute][piece.first_sample : piece.first_sample + len(samples)] = samples
    return {minute: window[~np.isnan(window[:, 0])] for minute, window in windows.items()}


def _minutes_store(patient: Patient, samples_by_minute: dict[datetime, Floats]) -> list[datetime]:
    """Returns the minutes that have enough samples to be read, now or before."""
    enough = {minute: samples for minute, samples in samples_by_minute.items() if len(samples) >= LEAST_SAMPLES}
    known = dict(WristMinute.objects.filter(patient=patient, minute__in=enough).values_list("minute", "sample_count"))
    if fuller := {minute: samples for minute, samples in enough.items() if len(samples) > known.get(minute, 0)}:
        detector, head, rows = eating_detector(), head_of(patient), []
        for minute, samples in fuller.items():
            (embedding,) = detector.embed(samples[None])
            found = {
                "embedding": embedding.astype("<f4").tobytes(),
                "probability": detector.probability(embedding, head),
            }
            rows.append(
                WristMinute(patient=patient, minute=minute, sample_count=len(samples), network_id=detector.id, **found)
            )
        changed = ["sample_count", "network_id", "embedding", "probability"]
        WristMinute.objects.bulk_create(
            rows, update_conflicts=True, unique_fields=["patient", "minute"], update_fields=changed
        )
    return list(enough)


def _episodes_offer(patient: Patient, first: datetime, last: datetime, now: datetime) -> None:
    near = WristMinute.objects.filter(patient=patient, minute__range=(first - EPISODE_REACH, last + EPISODE_REACH))
    rows = [
        (to_minutes(minute), chance) for minute, chance in near.order_by("minute").values_list("minute", "probability")
    ]
    found = [each for each in episodes(*np.array(rows).T) if each.overlaps(to_minutes(first), to_minutes(last))]
    suggestions_offer(patient=patient, detector=Detector.EATING, findings=found, now=now)
