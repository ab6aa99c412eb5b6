"""Which alert should be open, given the one that is and the newest reading.

At most one is open. A worse state replaces it at once; a better one must hold before it counts, so
that a value which hovers on a threshold gives one alert.
"""

import math
from dataclasses import dataclass, replace

from predictors.low_warning import FADED_WARNING, WARNING_PAUSE_MIN, LowWarning

PREDICTED_LOW, LOW, URGENT_LOW, HIGH, URGENT_HIGH = "predicted_low", "low", "urgent_low", "high", "urgent_high"
BY_URGENCY = (HIGH, URGENT_HIGH, PREDICTED_LOW, LOW, URGENT_LOW)
LOWS, HIGHS = (LOW, URGENT_LOW), (HIGH, URGENT_HIGH)
NO_DATA = "no_data"  # raised by a timer, not by this policy

FRESH_MIN = 20.0  # an older reading raises nothing
EPISODE_GAP_MIN = 60.0  # after this long without readings, a low or a high is a new one
WARNING_LASTS_MIN = 49.5  # a prediction that has not come true by then gives way to a fresh one
RECOVERY_MIN = 14.5  # three readings of a 5-minute sensor, whose clock wanders by seconds
LOW_MARGIN_MG_DL = 20.0  # this far past the threshold, an episode is over without waiting
HIGH_MARGIN_MG_DL = 30.0
STEP_DOWN_SHARE = 0.04  # this far under its threshold, an urgent high gives way to a high without waiting


@dataclass(frozen=True)
class Thresholds:
    urgent_low_mg_dl: float = 54.0
    low_mg_dl: float = 70.0
    high_mg_dl: float = 250.0
    urgent_high_mg_dl: float = 350.0


@dataclass(frozen=True)
class Observation:
    """The newest reading, with the forecast's warning if there is a forecast."""

    time_min: float
    mg_dl: float
    warning: LowWarning | None = None


@dataclass(frozen=True)
class AlertState:
    """All that the policy remembers. Times are those of readings, not of the server's clock."""

    kind: str | None = None  # of the open alert
    seen_min: float = -math.inf  # the last reading
    better_since_min: float | None = None  # readings have been out of the open alert's range since then
    warned_min: float = -math.inf  # the last predicted low


def next_state(state: AlertState, seen: Observation, thresholds: Thresholds) -> tuple[AlertState, bool]:
    """The state after this reading, and whether its open alert is a new one."""
    state = replace(_after_recovery(state, seen, thresholds), seen_min=seen.time_min)
    due = _kind_due(state, seen, thresholds)
    if due is None or (state.kind and BY_URGENCY.index(due) <= BY_URGENCY.index(state.kind)):
        return state, False
    warned_min = seen.time_min if due == PREDICTED_LOW else state.warned_min
    return AlertState(due, seen.time_min, None, warned_min), True


def _kind_due(state: AlertState, seen: Observation, thresholds: Thresholds) -> str | None:
    if seen.mg_dl < thresholds.urgent_low_mg_dl:
        return URGENT_LOW
    if seen.mg_dl < thresholds.low_mg_dl:
        return LOW
    if seen.warning and seen.warning.strength >= 1 and seen.time_min - state.warned_min >= WARNING_PAUSE_MIN - 0.5:
        return PREDICTED_LOW
    if seen.mg_dl > thresholds.urgent_high_mg_dl:
        return URGENT_HIGH
    return HIGH if seen.mg_dl > thresholds.high_mg_dl else None


def _after_recovery(state: AlertState, seen: Observation, thresholds: Thresholds) -> AlertState:
    if state.kind is None:
        return state
    closed = replace(state, kind=None, better_since_min=None)
    better, clearly_over = _recovery(state.kind, seen, thresholds)
    if clearly_over or seen.time_min - state.seen_min > EPISODE_GAP_MIN:
        return closed
    if state.kind == PREDICTED_LOW and seen.time_min - state.warned_min >= WARNING_LASTS_MIN:
        return closed
    if not better:
        return replace(state, better_since_min=None)
    since = seen.time_min if state.better_since_min is None else state.better_since_min
    return closed if seen.time_min - since >= RECOVERY_MIN else replace(state, better_since_min=since)


def _recovery(kind: str, seen: Observation, thresholds: Thresholds) -> tuple[bool, bool]:
    """Whether the reading is out of the alert's range, and whether it is far out of it.

    An urgent low lasts until the whole low is over, so that no plain low follows it.
    """
    if kind == PREDICTED_LOW:
        strength = seen.warning.strength if seen.warning else math.nan
        return not strength >= FADED_WARNING, strength < FADED_WARNING / 5
    if kind in LOWS:
        above = seen.mg_dl - thresholds.low_mg_dl
        return above >= 0, above >= LOW_MARGIN_MG_DL
    if kind == URGENT_HIGH:
        below = thresholds.urgent_high_mg_dl - seen.mg_dl
        return below >= 0, below >= STEP_DOWN_SHARE * thresholds.urgent_high_mg_dl
    below = thresholds.high_mg_dl - seen.mg_dl
    return below >= 0, below >= HIGH_MARGIN_MG_DL
