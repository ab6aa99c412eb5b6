"""Any table with a time, or a date and a time, and one column of glucose."""

import re
from datetime import UTC

from lifelog.imports.errors import UnreadableFile
from lifelog.imports.findings import METER, SENSOR, Findings
from lifelog.imports.tables import Columns, Table
from lifelog.imports.units import UNIT_NAME, unit_in

GLUCOSE = re.compile(
    r"gl[uüiy][ck]|sugar|zucker|suiker|sukker|socker|sokeri|глюк|血糖|혈당|(^|_)(bg|sg|sgv|cgm|bz|gl)(_|$)"
)
NOT_GLUCOSE = re.compile(r"target|trend|rate|change|delta|unit$|ketone|chol|note|comment|type|source|time|date")
DATE = re.compile(r"(^|_)(date|day|datum|tag|fecha|data|dato|dag|jour|päivä|дата|日期|日付|날짜)(_|$)")
TIME = re.compile(
    r"time|zeit|tijd|horodat|(^|_)(heure|hora|ora|tid|tidspunkt|klokken|aika|czas|godzina|время|时间|時間|時刻|日時|시간|when)(_|$)"
)
NOT_TIME = re.compile("zone|offset|birth")
METER_WORDS = re.compile("finger|meter|strip|smbg|capill")
SIDE_COLUMNS = {"unit": "(glucose_)?units?|einheit|unité|unidad", "kind": "kind|type|source|method"}


def find(table: Table) -> Columns | None:
    for place, (line, names) in enumerate(table.headers):
        if any(map(_has_long_number, names)):
            continue  # a row of values or a title, not a header
        below = table.headers[place + 1] if place + 1 < len(table.headers) else None
        if below and any(map(unit_in, below[1])) and not any(map(_has_long_number, below[1])):
            if not all(UNIT_NAME.fullmatch(name) for name in below[1] if unit_in(name)):
                continue  # the header is the next row
            line = below[0]  # a row of units under the names
            names = [f"{name}_{unit}" if unit_in(unit) else name for name, unit in zip(names, below[1], strict=False)]
        if places := _places(line, names):
            return Columns(line, names, places)
    return None


def _has_long_number(name: str) -> bool:
    return bool(re.search(r"\d\d", name.replace("8601", "").replace("24h", "")))


def _places(line: int, names: list[str]) -> dict[str, int] | None:
    named = {place: name for place, name in enumerate(names) if name}
    glucose = [
        place
        for place, name in named.items()
        if (GLUCOSE.search(name) or unit_in(name)) and not NOT_GLUCOSE.search(name)
    ]
    others = {place: name for place, name in named.items() if place not in glucose and not NOT_TIME.search(name)}
    times = [place for place, name in others.items() if TIME.search(name)]
    dates = [place for place, name in others.items() if DATE.search(name) and place not in times]
    if not glucose or not (times or dates or (len(others) == 1 and unit_in(names[glucose[0]]))):
        return None
    units = [unit_in(names[place]) for place in glucose]
    if len(glucose) > 1 and (len(set(units)) < len(units) or not all(units)):  # one value in both units is no doubt
        listed = ", ".join(names[place] for place in glucose[:5])
        raise UnreadableFile(f"line {line}: several columns may be the glucose ({listed}); keep one")
    places = {"glucose": glucose[0]}
    places |= {"date": dates[0], "time": times[0]} if dates and times else {"date": (times or dates or [*others])[0]}
    for key, pattern in SIDE_COLUMNS.items():
        if found := [place for place, name in others.items() if re.fullmatch(pattern, name)]:
            places[key] = found[0]
    return places


def read(table: Table, columns: Columns, into: Findings) -> None:
    name = columns.name("glucose")
    unit, is_meter = unit_in(name), bool(METER_WORDS.search(name))
    is_utc = bool({"utc", "gmt"} & {*columns.name("date").split("_"), *columns.name("time").split("_")})
    if unread := [each for place, each in enumerate(columns.names) if each and place not in columns.places.values()]:
        into.note(f"Only the time and the glucose were read, not: {', '.join(unread[:10])}.")
    for line, cells in table.rows_under(columns):
        with into.row(line):
            row = columns.pick(cells)
            if not row["glucose"]:
                into.skip("no glucose")
                continue
            # A "time" that has its own date needs no other.
            is_split = "time" in columns.places and not re.search(r"\d{4}\D", row["time"][:11])
            time = (
                into.dates.read(row["date"], row["time"]) if is_split else into.dates.read(row["time"] or row["date"])
            )
            time = time.replace(tzinfo=UTC) if is_utc and time.tzinfo is None else time
            kind = METER if is_meter or METER_WORDS.search(row["kind"].casefold()) else SENSOR
            into.glucose(time, row["glucose"], unit_in(row["unit"]) if row["unit"] else unit, kind)
