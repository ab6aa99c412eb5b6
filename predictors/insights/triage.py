"""Who needs a dietitian first, and why. The limits are the consensus targets for most adults."""

from dataclasses import dataclass

from predictors.insights.metrics import ENOUGH_WEAR_PERCENT, Metrics

PERIOD_DAYS = 14
MOST_VERY_LOW_PERCENT, MOST_LOW_PERCENT, MOST_HIGH_PERCENT, MOST_VERY_HIGH_PERCENT = 1.0, 4.0, 25.0, 5.0
FALL_IN_RANGE_POINTS = 10.0
FEWEST_DAYS_TO_COMPARE = 3
QUIET_DAYS = 3
REASONS = ("very_low", "low", "falling", "high", "little_wear", "no_logs")  # worst first


@dataclass(frozen=True)
class Concern:
    reason: str
    size: float  # what orders the patients who share a reason
    text: str


def change_in_range(recent: Metrics, before: Metrics) -> float | None:
    """In percentage points, if both periods have enough readings to compare."""
    if recent.percent_in_range is None or before.percent_in_range is None:
        return None
    worn_days = min(each.days * each.wear_percent / 100 for each in (recent, before))
    return recent.percent_in_range - before.percent_in_range if worn_days >= FEWEST_DAYS_TO_COMPARE else None


def concerns(recent: Metrics, before: Metrics, *, days_since_log: float | None) -> list[Concern]:
    """Worst first."""
    very_low, very_high = recent.percent_very_low or 0.0, recent.percent_very_high or 0.0
    low, high = very_low + (recent.percent_low or 0.0), very_high + (recent.percent_high or 0.0)
    fall, wear = -(change_in_range(recent, before) or 0.0), recent.wear_percent
    found = []
    if very_low >= MOST_VERY_LOW_PERCENT:
        found.append(Concern("very_low", very_low, f"Very low {very_low:.1f}% of the time"))
    if low >= MOST_LOW_PERCENT:
        found.append(Concern("low", low, f"Below range {low:.1f}% of the time"))
    if fall >= FALL_IN_RANGE_POINTS:
        found.append(Concern("falling", fall, f"Time in range fell {fall:.0f} points"))
    if high >= MOST_HIGH_PERCENT:
        found.append(Concern("high", high, f"Above range {high:.0f}% of the time"))
    elif very_high >= MOST_VERY_HIGH_PERCENT:
        found.append(Concern("high", high, f"Very high {very_high:.0f}% of the time"))
    if wear < ENOUGH_WEAR_PERCENT:
        text = (
            f"Sensor worn {min(wear, ENOUGH_WEAR_PERCENT - 1):.0f}% of the time"
            if recent.readings
            else "No sensor readings"
        )
        found.append(Concern("little_wear", 100 - wear, text))
    if days_since_log is None:
        found.append(Concern("no_logs", 0.0, "No meal or insulin logged yet"))
    elif days_since_log >= QUIET_DAYS:
        found.append(Concern("no_logs", days_since_log, f"Nothing logged for {int(days_since_log)} days"))
    return found


def urgency(found: list[Concern]) -> tuple[int, float]:
    """A sort key that puts the worst first."""
    return (REASONS.index(found[0].reason), -found[0].size) if found else (len(REASONS), 0.0)
