"""The words of an alert. They say what is happening, never what to take."""

import numpy as np

from predictors.alert_policy import HIGH, LOW, NO_DATA, PREDICTED_LOW, URGENT_HIGH, URGENT_LOW
from predictors.timeline import Series
from simulation.units import format_glucose

HEADLINES = {LOW: "Low", URGENT_LOW: "Urgent low", HIGH: "High", URGENT_HIGH: "Urgent high"}
TREND_SPAN_MIN = 17.0
NOW_WITHIN_MIN = 10.0
LIKELY_WITHIN_MIN = 60  # a low that is further off is far from certain
STEADY_MG_DL_PER_MIN, FAST_MG_DL_PER_MIN = 0.3, 2.0


def trend_mg_dl_per_min(sensor: Series, at_min: float) -> float | None:
    """The slope over the last quarter of an hour, if the sensor's readings cover enough of it."""
    recent = sensor.between(at_min - TREND_SPAN_MIN, at_min)
    if len(recent) < 2 or recent.time_min[-1] - recent.time_min[0] < 4:
        return None
    return float(np.polyfit(recent.time_min - at_min, recent.value, 1)[0])


def alert_message(
    kind: str,
    *,
    mg_dl: float,
    unit: str,
    trend: float | None,
    minutes_to_low: int | None = None,
    flag: str | None = None,
    age_min: float = 0.0,
    reason: str = "",
    eased: bool = False,
) -> str:
    """`eased` is for an urgent low whose newest reading is no longer under the urgent threshold."""
    if kind == NO_DATA:
        return f"No sensor readings for {age_min:.0f} min. The last was {_reading_words(mg_dl, unit, trend, flag)}."
    headline = _prediction_words(minutes_to_low or 0) if kind == PREDICTED_LOW else HEADLINES[kind]
    headline = "After an urgent low" if eased else headline
    reading = _reading_words(mg_dl, unit, trend, flag)
    state = f"Now {reading}" if age_min < NOW_WITHIN_MIN else f"The last reading, {age_min:.0f} min ago, was {reading}"
    return f"{headline}. {state}. {reason}".strip()


def _prediction_words(minutes: int) -> str:
    return f"Low {'likely' if minutes <= LIKELY_WITHIN_MIN else 'possible'} in about {minutes} min"


def _reading_words(mg_dl: float, unit: str, trend: float | None, flag: str | None) -> str:
    value = format_glucose(mg_dl, unit)
    if flag:  # at its limit a sensor shows a flat line, whatever glucose is doing
        return f"{value} or {'lower' if flag == 'low' else 'higher'}"
    return f"{value}{_trend_words(trend)}"


def _trend_words(trend: float | None) -> str:
    if trend is None:
        return ""
    if abs(trend) < STEADY_MG_DL_PER_MIN:
        return " and steady"
    return f" and {'rising' if trend > 0 else 'falling'}{' fast' if abs(trend) >= FAST_MG_DL_PER_MIN else ''}"
