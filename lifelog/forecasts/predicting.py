"""A patient's forecast from the database. Only workers come here, so only they load torch."""

import logging
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from django.conf import settings

from lifelog.accounts.models import Patient
from lifelog.api.fields import CLOCK_SKEW
from lifelog.diary.models import ReadingKind
from lifelog.diary.selectors import newest_reading, timeline_of
from lifelog.forecasts.serializers import forecast_content
from predictors.alert_policy import FRESH_MIN
from predictors.features import HISTORY_MIN, build_features, has_enough_history
from predictors.horizons import LOW_MG_DL
from predictors.low_warning import DEFAULT_SENSITIVITY, LowWarning, low_warnings
from predictors.timeline import to_minutes

if TYPE_CHECKING:
    from predictors.forecaster import Forecaster

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prediction:
    based_on: datetime
    content: dict[str, Any]
    warning: LowWarning


@cache
def forecaster() -> "Forecaster":
    import torch

    from predictors.forecaster import Forecaster

    torch.set_num_threads(1)  # its thread pool can hang after a fork, and one row needs no more
    return Forecaster.load(Path(settings.MODEL_DIR)) if settings.MODEL_DIR else Forecaster.load()


def warm_up() -> None:
    """Load the network now, so that the first alert does not wait for it."""
    try:
        forecaster()
    except Exception:
        logger.exception("The forecast model did not load. Low and high alerts still work; forecasts do not")


def predict(
    patient: Patient, *, now: datetime, sensitivity: str = DEFAULT_SENSITIVITY, low_mg_dl: float = LOW_MG_DL
) -> Prediction | None:
    """None if there is too little history, or if anything fails: no fault here may stop a low's alert."""
    try:
        return _predict(patient, now, sensitivity)
    except Exception:
        logger.exception("No forecast for patient %s", patient.pk)
        return None


def _predict(patient: Patient, now: datetime, sensitivity: str) -> Prediction | None:
    anchor = newest_reading(patient, ReadingKind.CGM)
    if anchor is None:
        return None
    logs_until = max(anchor.time, min(now + CLOCK_SKEW, anchor.time + timedelta(minutes=FRESH_MIN)))
    timeline = timeline_of(patient, start=anchor.time - timedelta(minutes=HISTORY_MIN), end=logs_until)
    last = timeline.sensor.time_min.searchsorted([to_minutes(anchor.time)])
    if not has_enough_history(timeline.sensor)[last[0]]:
        return None
    forecasts = forecaster().forecast(build_features(timeline, last, np.array([to_minutes(logs_until)])))
    if not all(np.isfinite(column).all() for column in vars(forecasts).values()):
        raise ArithmeticError("the network gave a value that is not finite")
    return Prediction(anchor.time, forecast_content(forecasts), low_warnings(forecasts, sensitivity)[0])
