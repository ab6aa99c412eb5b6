"""Lifelog's own log CSV: one person's history, a record a row. docs/clients/files.md describes it."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo

import numpy as np

from lifelog.diary import limits
from lifelog.imports.tables import Row, UnreadableFile, read_rows
from predictors.ledger import Entries, ledger_of
from predictors.ledger.basal import PLAIN, Rates
from predictors.timeline import UNKNOWN_MEAL_CARBS_G, Series, Timeline, count_once, to_minutes, utc_offsets
from simulation.absorption import Food, Meal
from simulation.insulin import BOLUS, LONG_ACTING, Dose

VALUE_LIMITS = {
    "glucose": limits.GLUCOSE_MG_DL,
    "fingerstick": limits.GLUCOSE_MG_DL,
    BOLUS: (0.0, limits.INSULIN_UNITS[1]),
    LONG_ACTING: (0.0, limits.INSULIN_UNITS[1]),
    "basal_rate": limits.BASAL_UNITS_PER_HOUR,
    "meal": limits.NUTRIENT_G,
    "steps": limits.STEPS,
    "exercise": limits.DURATION_MIN,
    "heart_rate": limits.HEART_RATE_BPM,
}
FOOD_COLUMNS = ("protein_g", "fat_g", "fibre_g", "sugars_g", "gi")
DETAIL_LIMITS = dict.fromkeys(FOOD_COLUMNS, limits.NUTRIENT_G) | {
    "gi": limits.GLYCEMIC_INDEX,
    "duration_min": limits.DURATION_MIN,
}
READING_KINDS = ("glucose", "fingerstick")


@dataclass(frozen=True)
class Entry:
    """Two entries that say the same are equal, wherever they stand in the file."""

    kind: str
    time_min: float
    value: float
    food: tuple[float | None, ...]
    duration_min: float | None
    product: str
    time_text: str = field(compare=False)
    offset_min: float = field(compare=False)
    fault: str = field(compare=False)  # why the diary would reject it, if it would


def read_log(content: bytes, zone: tzinfo | None = None) -> list[Entry]:
    """Every row, in the file's order. Without a zone, times with no offset are taken as they stand."""
    clock = _Clock(zone)
    entries = [_entry(row, clock) for row in read_rows(content, required=("time", "kind", "value"))]
    readings = [entry for entry in entries if entry.kind in READING_KINDS]
    if not readings:
        raise UnreadableFile("it has no glucose or fingerstick rows")
    if sum(entry.value < limits.GLUCOSE_MG_DL[0] for entry in readings) > len(readings) / 2:
        raise UnreadableFile("most readings are under 20, so they look like mmol/L; a log's are in mg/dL")
    return entries


def timeline_of_log(entries: list[Entry], zone: tzinfo | None = None) -> Timeline:
    """The timeline that the diary would hold: without faulty rows, and with repeats counted once."""
    by_kind = defaultdict(list)
    for entry in dict.fromkeys(entry for entry in entries if not entry.fault):
        by_kind[entry.kind].append(entry)

    def series(kind: str) -> Series:
        return Series.of(
            *np.array([(each.time_min, each.value, each.duration_min) for each in by_kind[kind]], dtype=float).T
        )

    readings = by_kind["glucose"] + by_kind["fingerstick"]
    offsets = Series.of([each.time_min for each in readings], [each.offset_min for each in readings])
    rates = series("basal_rate")
    not_given = np.full(len(rates), np.nan)
    entered = Entries(
        doses=tuple(
            Dose(each.time_min, each.value, each.kind, each.product, each.duration_min or 0.0)
            for each in by_kind[BOLUS] + by_kind[LONG_ACTING]
        ),
        meals=tuple(
            Meal(each.time_min, (Food(each.value, *each.food),), each.duration_min or 0.0) for each in by_kind["meal"]
        ),
        rates=Rates(
            rates.time_min, rates.value, rates.duration_min, np.full(len(rates), float(PLAIN)), not_given, not_given
        ),
    )
    times = [each.time_min for kind in by_kind.values() for each in kind] or [0.0]
    measured = Timeline(
        sensor=count_once(series("glucose")),
        fingersticks=series("fingerstick"),
        steps=series("steps"),
        heart_rate=series("heart_rate"),
        exercise=series("exercise"),
        utc_offsets=utc_offsets(zone, offsets.time_min) if zone else offsets,
    )
    return ledger_of(entered, start_min=min(times), end_min=max(times)).onto(measured)


def _entry(row: Row, clock: "_Clock") -> Entry:
    kind = row.cells.get("kind", "").casefold()
    if kind not in VALUE_LIMITS:
        raise row.error("kind", f"{kind[:40]!r} is not one of {', '.join(VALUE_LIMITS)}")
    moment, value = clock.read(row, kind), row.number("value", is_count=kind == "steps")
    if value is None and kind != "meal":
        raise row.error("value", "it is empty")
    details = {column: row.number(column) for column in DETAIL_LIMITS if column in row.cells}
    checks = [
        ("value", value, VALUE_LIMITS[kind]),
        *((name, each, DETAIL_LIMITS[name]) for name, each in details.items()),
    ]
    faults = (
        str(row.error(column, f"{number:g} is outside {least:g} to {most:g}"))
        for column, number, (least, most) in checks
        if number is not None and not least <= number <= most
    )
    offset = moment.utcoffset()
    return Entry(
        kind=kind,
        time_min=to_minutes(moment),
        value=UNKNOWN_MEAL_CARBS_G if value is None else value,
        food=tuple(map(details.get, FOOD_COLUMNS)),
        duration_min=details.get("duration_min"),
        product=row.cells.get("product", ""),
        time_text=row.cells["time"],
        offset_min=offset.total_seconds() / 60 if offset else 0.0,
        fault=next(faults, ""),
    )


class _Clock:
    """Reads times. In the hour that comes twice in autumn, a step back in time starts the second pass."""

    def __init__(self, zone: tzinfo | None) -> None:
        self._zone = zone
        self._last_in_repeated_hour: dict[tuple[str, object], datetime] = {}
        self._has_offsets: bool | None = None

    def read(self, row: Row, kind: str) -> datetime:
        text = row.cells.get("time", "")
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            raise row.error("time", f"{text[:40]!r} is not an ISO 8601 time such as 2024-01-05T07:55:00") from None
        if len(text) <= len("2024-01-05") or not 1900 < moment.year < 2200:
            raise row.error("time", f"{text!r} is not a likely date with a time of day")
        if self._zone is None:
            if self._has_offsets not in (None, moment.tzinfo is not None):
                raise row.error("time", "some times have an offset and some have none; give the time zone")
            self._has_offsets = moment.tzinfo is not None
        if moment.tzinfo:
            return moment
        moment = moment.replace(tzinfo=self._zone or UTC)
        if moment.replace(fold=1).timestamp() > moment.timestamp():
            last = self._last_in_repeated_hour.get((kind, moment.date()))
            if last and (last.fold or moment < last):
                moment = moment.replace(fold=1)
            self._last_in_repeated_hour[kind, moment.date()] = moment
        return moment
