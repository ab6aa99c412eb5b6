"""A profile's basal schedule, which is on a wall clock, as moments in UTC."""

import re
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from lifelog.nightscout.values import Json, Unusable, number, text

DAY_S = 86_400
MOST_SEGMENTS = 288


def profile_zone(name: str) -> tzinfo | None:
    # Loop names a fixed offset with the POSIX sign: GMT+4 is four hours behind UTC.
    if fixed := re.fullmatch(r"(?:etc/)?gmt([+-])(1?\d)(?::?([0-5]\d))?", name, re.IGNORECASE):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "+" else offset)
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(name)
    return None


def scheduled_rates(profile: Json, start: datetime, end: datetime, zone: tzinfo | None) -> list[tuple[datetime, float]]:
    """The units an hour in force at `start`, then each change before `end`. `zone` serves a profile that names none."""
    store = profile.get("store")
    settings = store.get(text(profile, "defaultProfile")) if isinstance(store, dict) else profile
    if not isinstance(settings, dict) or not isinstance(settings.get("basal"), list) or not settings["basal"]:
        raise Unusable("the profile has no basal schedule")
    zone = profile_zone(text(settings, "timezone")) or zone
    if zone is None:
        raise Unusable("the profile has no time zone")
    segments = sorted(_segment(each) for each in settings["basal"][:MOST_SEGMENTS])
    first_midnight = datetime.combine(start.astimezone(zone).date() - timedelta(days=1), time(), zone)
    # Adding to a zoned time moves its wall clock, so 06:00 stays 06:00 on a day of 23 or 25 hours.
    changes = {
        (first_midnight + timedelta(days=day, seconds=seconds)).astimezone(UTC): rate
        for day in range((end - start).days + 3)
        for seconds, rate in segments
    }
    in_force = changes[max(moment for moment in changes if moment <= start)]
    return [(start, in_force), *sorted(change for change in changes.items() if start < change[0] < end)]


def _segment(segment: object) -> tuple[float, float]:
    if isinstance(segment, dict):
        clock = re.match(r"(\d\d?):(\d\d)", text(segment, "time"))
        seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 if clock else number(segment.get("timeAsSeconds"))
        rate = number(segment.get("value"))
        if seconds is not None and rate is not None and 0 <= seconds < DAY_S:
            return seconds, rate
    raise Unusable("the profile's basal schedule cannot be read")
