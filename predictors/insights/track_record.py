"""How the forecasts and warnings that one person really got have fared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from predictors.features.windows import window_sums
from predictors.insights.coverage import glucose_at
from predictors.insights.episodes import Episode
from predictors.outcomes import minutes_to_low
from predictors.timeline import Timeline
from simulation.arrays import Floats

HORIZONS_MIN = (30, 60, 120)
USEFUL_LEAD_MIN, WARNS_FOR_MIN = 10.0, 60.0


@dataclass(frozen=True)
class ForecastRecord:
    minutes: int
    forecasts: int
    error_mg_dl: float  # mean absolute
    last_value_error_mg_dl: float  # had the forecast been "no change"
    percent_in_band: float


@dataclass(frozen=True)
class AlertRecord:
    lows_watched: int  # lows before which readings were arriving live
    lows_warned: int  # 10 to 60 minutes ahead
    median_lead_min: float | None
    warnings: int
    followed_by_low: int  # within an hour
    followed_by_carbs: int  # no low, but carbohydrate was logged, which may have averted it
    followed_by_neither: int
    outcome_unseen: int


def forecast_record(timeline: Timeline, based_on_min: Floats, courses: Floats) -> list[ForecastRecord]:
    """`courses` has a row for each forecast, and for each horizon its value, lower edge and upper edge."""
    now = glucose_at(timeline.sensor, based_on_min)
    records = []
    for place, minutes in enumerate(HORIZONS_MIN):
        real = glucose_at(timeline.sensor, based_on_min + minutes)
        known = ~np.isnan(real + now)
        if known.any():
            real, (value, lower, upper) = real[known], courses[known, place].T
            errors = (float(np.abs(real - guess).mean()) for guess in (value, now[known]))
            in_band = 100 * float(((lower <= real) & (real <= upper)).mean())
            records.append(ForecastRecord(minutes, len(real), next(errors), next(errors), in_band))
    return records


def alert_record(timeline: Timeline, lows: Sequence[Episode], warned_min: Floats, live_min: Floats) -> AlertRecord:
    """From the times of predicted-low alerts and of live forecasts, both in order."""
    starts = np.array([low.start_min for low in lows])
    next_warning = np.append(warned_min, np.inf)[warned_min.searchsorted(starts - WARNS_FOR_MIN)]
    leads = starts - next_warning
    live = live_min.searchsorted(starts - WARNS_FOR_MIN) < live_min.searchsorted(starts - USEFUL_LEAD_MIN, "right")
    warned = leads >= USEFUL_LEAD_MIN

    came = seen = np.zeros(len(warned_min), dtype=bool)
    if len(timeline.sensor):
        until_low, seen_for = minutes_to_low(timeline.sensor, warned_min)
        came, seen = until_low <= WARNS_FOR_MIN, seen_for >= WARNS_FOR_MIN
    times, grams = np.array([(meal.time_min, meal.carbs_g) for meal in timeline.meals]).reshape(-1, 2).T
    ate = window_sums(times, grams, warned_min - 5, warned_min + WARNS_FOR_MIN) > 1e-6
    return AlertRecord(
        lows_watched=int((live | warned).sum()),
        lows_warned=int(warned.sum()),
        median_lead_min=float(np.median(leads[warned])) if warned.any() else None,
        warnings=len(warned_min),
        followed_by_low=int(came.sum()),
        followed_by_carbs=int((~came & seen & ate).sum()),
        followed_by_neither=int((~came & seen & ~ate).sum()),
        outcome_unseen=int((~came & ~seen).sum()),
    )
