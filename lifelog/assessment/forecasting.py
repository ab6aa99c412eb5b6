"""The forecasts of an assessment: one for each live sensor, from that sensor's readings alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

from lifelog.alerts.judging import LOOKS_BACK
from lifelog.alerts.models import AlertSettings
from lifelog.alerts.selectors import alert_settings_by_patient
from lifelog.diary.live import Live, live_read, lives_read
from lifelog.diary.models import Diary, Reading, ReadingKind
from lifelog.diary.news import fresh_readings
from lifelog.diary.selectors import newest_reading
from lifelog.forecasts.predicting import Prediction, Question, WarnFor, predict_together
from predictors.alerts.events import Forecasted
from predictors.alerts.kinds import FRESH_MIN
from predictors.one_sensor import as_one_sensor
from predictors.timeline import Series, to_datetime, to_minutes

KEPT_APART_FOR = timedelta(hours=6)  # as far back as the network reads single readings
MOST_SENSORS = 3


@dataclass(frozen=True)
class Situation:
    """What an assessment reads of one patient."""

    diary: Diary
    chosen: AlertSettings
    live: Live
    fresh: list[Reading]
    newest: Reading | None


class Forecasts(NamedTuple):
    shown: Prediction | None  # from the newest reading
    events: list[Forecasted]


def situations_read(diaries: Sequence[Diary], now: datetime) -> list[Situation]:
    if not diaries:
        return []
    chosen = alert_settings_by_patient([diary.patient for diary in diaries])
    fresh, lives = fresh_readings([diary.pk for diary in diaries], now), lives_read(diaries, since=now - LOOKS_BACK)
    return [
        Situation(diary, chosen[diary.pk], lives[diary.pk], own, own[-1] if own else newest_reading(diary.patient))
        for diary in diaries
        for own in [fresh[diary.pk]]
    ]


def forecasts_make(situations: Sequence[Situation], now: datetime) -> list[Forecasts]:
    """One for each."""
    asked = [_questions(each, now) for each in situations]
    answers = iter(predict_together([question for own in asked for _, question in own], now=now))
    made = []
    for own in asked:
        answered = [(source, next(answers)) for source, _ in own]
        events = [
            Forecasted(source, to_minutes(each.based_on), each.warning) for source, each in answered if source and each
        ]
        made.append(Forecasts(answered[0][1], events))
    return made


def _questions(situation: Situation, now: datetime) -> list[tuple[str | None, Question]]:
    """Each with the sensor whose alerts its answer is for, if any is fresh. The first one's answer is shown."""
    patient, chosen, sensors = situation.diary.patient, situation.chosen, situation.live.sensors()
    warn_for = WarnFor(chosen.sensitivity_at(now), chosen.thresholds_at(now).low_mg_dl, chosen.is_night(now))
    fresh = [name for name, points in sensors.items() if to_minutes(now) - points[-1].time_min < FRESH_MIN]
    if len(sensors) < 2 or not fresh:
        return [(next(iter(fresh), None), Question(patient, situation.newest, warn_for))]
    longer, questions = live_read(situation.diary, since=now - KEPT_APART_FOR), list[tuple[str | None, Question]]()
    by_sensor = sensors | longer.sensors()
    for name in fresh[:MOST_SENSORS]:
        points = by_sensor[name]
        own = Series.of([point.time_min for point in points], [point.mg_dl for point in points])
        newest = Reading(kind=ReadingKind.CGM, time=to_datetime(points[-1].time_min))
        questions.append(
            (name, Question(patient, newest, warn_for, partial(as_one_sensor, own=own, since_min=longer.since_min)))
        )
    return questions
