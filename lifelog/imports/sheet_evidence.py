"""What a plain sheet's names and values show about its columns. Where they show too little, the person is asked."""

import re
from bisect import bisect_left
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from lifelog.imports.dates import Dates
from lifelog.imports.errors import BadValue, ReadAgain, UnreadableFile
from lifelog.imports.findings import CGM, METER
from lifelog.imports.options import DATE_ORDERS
from lifelog.imports.tables import header_name
from lifelog.imports.units import UNIT_NAME, unit_in

GLUCOSE = re.compile(
    r"glu[ck]|gl[üiy][ck][oeéa]|bloo?d_?su[gik]|blutzucker|blod_?s[ou]c?k|verensokeri|глюк|血糖|혈당|"
    r"(^|_)(bgl?|sgv?|cgm|bz|egv|smbg|cbg)(_|$)"
)
MAYBE_GLUCOSE = re.compile(r"sugar|zucker|suiker|sukker|socker|sokeri|(^|_)gl(_|$)")
NOT_GLUCOSE = re.compile(
    r"target|trend|rate|change|delta|unit$|note|comment|type|source|time|date|input|sensitiv|factor|threshold|limit|"
    r"predict|forecast|index|load|a1c|glucagon|glycogen|keton|chol|[hl]dl|triglyc|lact|creatin|urea|uric|calcium|"
    r"sodium|potassium|urine|(^|_)(g|grams?|isf|sd|cv|min|max)(_|$)"
)
PLAIN_WORDS = re.compile(r"_|value|reading|result|level|sensor|meter|wert|valeur|valor|valore|waarde|in|l")
FOOD = re.compile(r"calori|kcal|energy|protein|fib(er|re)|(^|_)fat(_|$)|eiweiß|eiweiss|fett")
METER_WORDS = re.compile(r"finger|(^|_)(gluco)?meter|strip|smbg|capill|calibrat|messgerät|(^|_)(mbg|bgm)(_|$)")
SENSOR_WORDS = re.compile(r"sensor|capteur|interstit|historic|continuous|(^|_)(cgm|cbg|sgv?|egv)(_|$)")
# A clock that is not the person's, or a moment other than the reading's.
OTHER_CLOCK = re.compile(r"internal|system|upload|sync|export|modif|updated|received|elapsed|since")
SENSOR_STEP, LONGEST_EVEN_STEP = timedelta(minutes=20), timedelta(hours=1)
SURE, POSSIBLE = "sure", "possible"


def says_glucose(name: str) -> str | None:
    """SURE needs nothing more. POSSIBLE, as for "sugar", needs a sensor's pace too."""
    if NOT_GLUCOSE.search(name):
        return None
    if GLUCOSE.search(name):
        return SURE
    if unit_in(name):
        is_plain = MAYBE_GLUCOSE.search(name) or not PLAIN_WORDS.sub("", UNIT_NAME.sub("", name))
        return SURE if is_plain else POSSIBLE
    return POSSIBLE if MAYBE_GLUCOSE.search(name) else None


def says_kind(text: str) -> str:
    """Empty if the words say neither, or both."""
    name = header_name(text)
    is_meter, is_sensor = bool(METER_WORDS.search(name)), bool(SENSOR_WORDS.search(name))
    return "" if is_meter == is_sensor else METER if is_meter else CGM


def moments(texts: list[tuple[str, str | None]], order: str) -> list[datetime | None]:
    """A trial reading of dates, each with its time of day if that has a cell of its own."""
    for each in [order] if order else ["", *DATE_ORDERS]:
        dates = Dates(each)
        with suppress(ReadAgain, UnreadableFile):
            return [_moment(dates, *pair) for pair in texts]
    return [_moment(Dates(), *pair) for pair in texts]  # the real reading will say where they contradict each other


def _moment(dates: Dates, day: str, time: str | None) -> datetime | None:
    try:
        return dates.read(day, time)
    except BadValue:
        return None


def strays(times: list[datetime]) -> int:
    """How many readings do not come at a sensor's pace. A meter's are hours apart, and uneven."""
    ordered = sorted({each if each.tzinfo else each.replace(tzinfo=UTC) for each in times})
    steps = Counter(round((later - earlier) / timedelta(minutes=1)) for earlier, later in pairwise(ordered))
    usual, count = steps.most_common(1)[0] if steps else (0, 0)
    is_thinned = count >= max(3, steps.total() / 2) and timedelta(minutes=usual) <= LONGEST_EVEN_STEP
    reach = max(SENSOR_STEP, timedelta(minutes=usual if is_thinned else 0)) + timedelta(minutes=1)
    return sum(bisect_left(ordered, each + reach) - bisect_left(ordered, each - reach) == 1 for each in ordered)
