"""Patients' forecasts from the database. However many are asked for at once, a network runs once."""

import logging
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np

from lifelog.accounts.models import Patient
from lifelog.api.fields import CLOCK_SKEW
from lifelog.diary.digests import Recent, digests_read, recent_read
from lifelog.diary.ledgers import sizes_under
from lifelog.diary.limits import GLUCOSE_MG_DL
from lifelog.diary.models import Reading, ReadingKind
from lifelog.diary.selectors import newest_reading
from lifelog.diary.therapies import patients_without_therapy, therapies_of
from lifelog.diary.timelines import timeline_of
from lifelog.forecasts.networks import forecaster
from lifelog.forecasts.personal import adaptations_of
from lifelog.forecasts.serializers import forecast_content
from predictors.adaptation import Adaptation, adapted, period_of
from predictors.bases import BASES, FINGERSTICK, SENSOR, Basis
from predictors.features import HISTORY_MIN, Features
from predictors.forecasts import Forecasts
from predictors.horizons import LOW_MG_DL, POINTS_MIN
from predictors.low_warning import DEFAULT_SENSITIVITY, LowWarning, low_warnings
from predictors.sizes import Sizes
from predictors.timeline import Series, Timeline, to_minutes
from predictors.treatment import treatment_works_until_min, turning_minute
from simulation.arrays import Floats, Indices

ROUNDING_MIN = 1e-4
DOSE_ACTS_MIN = 8 * 60
ENOUGH_TO_TELL_MIN = 3 * 60  # whether a reading can be forecast from
RECENT = timedelta(days=1)  # after an older reading, there may be years of other records

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prediction:
    based_on: datetime
    content: dict[str, Any]
    warning: LowWarning | None
    recent: Recent | None = None  # what it was made from


@dataclass(frozen=True)
class WarnFor:
    """What the warning, unlike the curve, takes from the patient's settings."""

    sensitivity: str = DEFAULT_SENSITIVITY
    low_mg_dl: float = LOW_MG_DL
    night: bool = False


USUAL_WARNING = WarnFor()
Chooser = Callable[[Series], Series]


@dataclass(frozen=True)
class Question:
    patient: Patient
    reading: Reading | None
    warn_for: WarnFor = USUAL_WARNING
    choose: Chooser | None = None  # where several sensors report, it picks one's readings out of them all


@dataclass(frozen=True)
class _Prepared:
    """What the network is shown for a question, and what is needed to word its answer."""

    question: Question
    basis: Basis
    based_on: datetime
    timeline: Timeline
    row: Indices
    until_min: Floats
    features: Features
    sizes: Sizes
    recent: Recent | None


class _ReadAhead(NamedTuple):
    """What all the questions get in one query each."""

    digests: Mapping[UUID, Any]
    without_therapy: Collection[UUID]


def predict(
    patient: Patient, reading: Reading | None, *, now: datetime, warn_for: WarnFor = USUAL_WARNING
) -> Prediction | None:
    return predict_together([Question(patient, reading, warn_for)], now=now)[0]


def predict_together(questions: Sequence[Question], *, now: datetime) -> list[Prediction | None]:
    """One for each. It is None with too little history, or on any fault: none may stop a low's alert."""
    answers: list[Prediction | None] = [None] * len(questions)
    ready: dict[int, _Prepared] = {}
    ids = {question.patient.pk for question in questions}
    ahead = _ReadAhead(digests_read(ids), patients_without_therapy(ids))
    for place, question in enumerate(questions):
        with _without_forecast_on_fault(question.patient):
            if prepared := _prepare(question, ahead, now):
                ready[place] = prepared
    for basis in BASES:
        if own := {place: each for place, each in ready.items() if each.basis is basis}:
            with _without_forecast_on_fault(*(each.question.patient for each in own.values())):
                for place, answer in zip(own, _answers(list(own.values()), basis), strict=True):
                    answers[place] = answer
    return answers


def _answers(asked: list[_Prepared], basis: Basis) -> list[Prediction | None]:
    network = forecaster(basis)
    together = network.forecast(Features.joined([each.features for each in asked]))
    periods = {each.question.patient.pk: period_of(to_minutes(each.based_on)) for each in asked}
    stored = adaptations_of(periods, basis, network_id=network.id)
    answers: list[Prediction | None] = [None] * len(asked)
    for row, each in enumerate(asked):
        with _without_forecast_on_fault(patient := each.question.patient):
            content = stored[patient.pk]
            answers[row] = _answer(
                each, together.rows(slice(row, row + 1)), Adaptation.from_bytes(content) if content else None
            )
    return answers


@contextmanager
def _without_forecast_on_fault(*patients: Patient) -> Iterator[None]:
    try:
        yield
    except Exception:
        logger.exception("No forecast for patient %s", ", ".join(str(each.pk) for each in patients))


def _prepare(question: Question, ahead: _ReadAhead, now: datetime) -> _Prepared | None:
    reading = question.reading
    if reading and reading.kind == ReadingKind.FINGERSTICK:
        if prepared := _prepare_from(question, FINGERSTICK, reading, ahead, now):
            return prepared
        reading = newest_reading(question.patient, ReadingKind.CGM)
    return _prepare_from(question, SENSOR, reading, ahead, now) if reading else None


def _prepare_from(
    question: Question, basis: Basis, reading: Reading, ahead: _ReadAhead, now: datetime
) -> _Prepared | None:
    patient, start = question.patient, reading.time - timedelta(minutes=HISTORY_MIN)
    logs_until = max(reading.time, min(now + CLOCK_SKEW, reading.time + timedelta(minutes=basis.logs_count_for_min)))
    recent = (
        recent_read(patient, start=start, stored=ahead.digests.get(patient.pk)) if now - reading.time < RECENT else None
    )
    therapies = (
        () if patient.pk in ahead.without_therapy else therapies_of(patient, start=start, end=max(logs_until, now))
    )
    timeline = recent.until(logs_until, therapies) if recent else timeline_of(patient, start=start, end=logs_until)
    timeline = timeline.given_by(to_minutes(now))
    if question.choose and basis is SENSOR:
        timeline = replace(timeline, sensor=question.choose(timeline.sensor))
    at_min, until_min = np.array([to_minutes(reading.time)]), np.array([to_minutes(logs_until)])
    if not _can_forecast(basis, timeline.between(at_min[0] - ENOUGH_TO_TELL_MIN, until_min[0]), at_min, until_min):
        return None
    row = _row_at(basis, timeline, at_min)
    is_dosing = bool(timeline.doses) and timeline.doses[-1].time_min > at_min[0] - DOSE_ACTS_MIN
    sizes = sizes_under(patient, therapies, now) if is_dosing else Sizes()
    features = basis.features(timeline, row, until_min)
    return _Prepared(question, basis, reading.time, timeline, row, until_min, features, sizes, recent)


def _row_at(basis: Basis, timeline: Timeline, at_min: Floats) -> Indices:
    return basis.readings(timeline).time_min.searchsorted(at_min + ROUNDING_MIN, "right") - 1


def _can_forecast(basis: Basis, timeline: Timeline, at_min: Floats, until_min: Floats) -> bool:
    (row,) = _row_at(basis, timeline, at_min)
    return bool(row >= 0 and basis.can_forecast(timeline, until_min)[row])  # it may have been deleted meanwhile


def _answer(asked: _Prepared, forecasts: Forecasts, adaptation: Adaptation | None) -> Prediction:
    basis, timeline, warn_for = asked.basis, asked.timeline, asked.question.warn_for
    at_min = np.array([to_minutes(asked.based_on)])
    forecasts = adapted(forecasts, adaptation)
    if not all(np.isfinite(column).all() for column in vars(forecasts).values()):
        raise ArithmeticError("the network gave a value that is not finite")
    content = forecast_content(
        forecasts, basis, personal=adaptation is not None, wall_clock_min=timeline.wall_clock_min(at_min)[0]
    )
    # One fingerstick shows no trend, so it gives no warning.
    warning = _warning(asked, forecasts) if basis is SENSOR else None
    now_mg_dl, course = float(forecasts.now_mg_dl[0]), forecasts.course(POINTS_MIN)[0][0]
    is_low_ahead = min(now_mg_dl, course.min()) < max(warn_for.low_mg_dl, LOW_MG_DL)
    is_warned_of = warning is not None and (warning.strength >= 1 or warning.dose is not None)
    turns_at = turning_minute(POINTS_MIN, course, now_mg_dl) if is_low_ahead or is_warned_of else None
    content["assumes_treatment_after_min"] = (
        None if turns_at is None else max(turns_at, treatment_works_until_min(timeline, at_min[0]))
    )
    return Prediction(asked.based_on, content, warning, asked.recent)


def _warning(asked: _Prepared, forecasts: Forecasts) -> LowWarning:
    timeline, row, until_min, warn_for = asked.timeline, asked.row, asked.until_min, asked.question.warn_for
    at_min = timeline.sensor.time_min[row]
    if warn_for.low_mg_dl != LOW_MG_DL:
        # The network knows one low limit, so the readings move until the patient's own limit lies on it.
        moved = np.maximum(timeline.sensor.value + LOW_MG_DL - warn_for.low_mg_dl, GLUCOSE_MG_DL[0])
        timeline = replace(timeline, sensor=replace(timeline.sensor, value=moved))
        forecasts = forecaster(SENSOR).forecast(SENSOR.features(timeline, row, until_min))
    (warning,) = low_warnings(
        timeline,
        forecasts,
        at_min,
        until_min,
        sensitivity=warn_for.sensitivity,
        night=warn_for.night,
        sizes=asked.sizes,
    )
    return warning
