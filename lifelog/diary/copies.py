"""Which rows of a file are another source's account of the same event, though their times differ a little."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable
from datetime import datetime, timedelta
from itertools import pairwise
from operator import itemgetter
from typing import Any

from lifelog.diary.duplicates import CGM, SAME_READING, Row
from lifelog.diary.models import BasalKind
from lifelog.diary.record_types import BASAL_RATES, EXERCISE, GLUCOSE, INSULIN, MEALS, RecordType
from predictors.timeline import readings_agree
from simulation.insulin import kind_of, product_key

# Files cut times to the minute, and a pump and its uploader may stamp a dose at its start or at its end.
SAME_SENSOR_READING, SAME_EVENT = timedelta(minutes=1), timedelta(minutes=2)

time_of = itemgetter("time")


def not_among(others: list[Row], rows: list[Row], record_type: RecordType, repeated: set[Any]) -> list[Row]:
    """The rows that none of the others says at nearly the same time. A record explains only one event."""
    by_gist: dict[Hashable, list[Row]] = defaultdict(list)
    for other in sorted(others, key=time_of):
        if (gist := _gist(record_type, other)) == CGM or other["public_id"] not in repeated:
            by_gist[gist].append(other)
    new = []
    for row in rows:
        gist, time = _gist(record_type, row), row["time"]
        near, within = by_gist[gist], SAME_SENSOR_READING if gist == CGM else SAME_EVENT
        places = range(bisect_right(near, time - within, key=time_of), bisect_left(near, time + within, key=time_of))
        gaps = {place: abs(near[place]["time"] - time) for place in places if _agree(record_type, near[place], row)}
        if not gaps:
            new.append(row)
        elif gist != CGM:
            del near[min(gaps, key=gaps.__getitem__)]
    return new


def clashes(stored: list[Row], new: list[Row]) -> list[datetime]:
    """The times of new sensor readings that have a different one within seconds."""
    readings = sorted((row for row in (*stored, *new) if row["kind"] == CGM), key=time_of)
    return [
        later["time"]
        for earlier, later in pairwise(readings)
        if later["time"] - earlier["time"] < SAME_READING and not ("pk" in earlier and "pk" in later)
    ]


def _gist(record_type: RecordType, row: Row) -> Hashable:
    """What two accounts of one event have in common, whatever detail either leaves out."""
    if record_type is GLUCOSE:
        return row["kind"]
    if record_type is INSULIN:
        return kind_of(row["counts_as"] or row["product"]) or row["kind"], round(row["units"], 2)
    if record_type is MEALS:
        return round(sum(-1 if item["carbs_g"] is None else item["carbs_g"] for item in row["items"]), 1)
    if record_type is BASAL_RATES:
        if row["kind"] in (BasalKind.SUSPEND, BasalKind.RESUME):
            return row["kind"], row["duration_min"] is None  # a later export may know when it ended
        return round(row["units_per_hour"], 2) if row["percent"] is None else ("percent", row["percent"])
    if record_type is EXERCISE:
        return round(row["duration_min"])
    return repr([row[name] for name in record_type.content_fields if name != "time"])


def _agree(record_type: RecordType, one: Row, other: Row) -> bool:
    """Whether the details that both give are the same."""
    if record_type is GLUCOSE:
        return readings_agree(one["mg_dl"], other["mg_dl"]) or bool(one["flag"] and one["flag"] == other["flag"])
    if record_type is INSULIN:
        return len({each["counts_as"] or product_key(each["product"]) for each in (one, other)} - {None}) < 2
    return True
