"""LibreView, and the desktop program that came before it."""

from collections import defaultdict
from datetime import date, datetime, timedelta

from lifelog.imports.findings import METER, Findings
from lifelog.imports.numbers import number
from lifelog.imports.tables import Columns, Layout, Table
from lifelog.imports.units import unit_in
from simulation.insulin import LONG_ACTING

PATTERNS = {
    "serial": "serial_number",
    "time": "device_timestamp|meter_timestamp|time",
    "type": "record_type",
    "historic": "historic_glucose.*",
    "scan": "scan_glucose.*",
    "some_rapid": "non_numeric_rapid.*",
    "rapid": "rapid_acting_insulin.*",
    "some_food": "non_numeric_food",
    "carbs": "carbohydrates_grams",
    "servings": "carbohydrates_servings",
    "some_long": "non_numeric_long.*",
    "long": "long_acting_insulin.*",
    "notes": "notes",
    "strip": "strip_glucose.*",
    "for_meal": "meal_insulin.*",
    "for_correction": "correction_insulin.*",
    "user_change": "user_change_insulin.*",
}
REQUIRED = ("time", "type", "historic")
LAST_COLUMNS = "some_long long notes strip - for_meal for_correction user_change"
WEB = Layout(
    PATTERNS,
    REQUIRED,
    order=f"- serial time type historic scan some_rapid rapid some_food carbs servings {LAST_COLUMNS}",
    has_shape=lambda names: _has_units_at(names, 4, strip=14),
)
DESKTOP = Layout(
    PATTERNS,
    REQUIRED,
    order=f"- time type historic scan some_rapid rapid some_food carbs {LAST_COLUMNS}",
    has_shape=lambda names: _has_units_at(names, 3, strip=12),
)
SENSOR_RANGE_MG_DL = (40, 500)
FOOD_TYPE = 5
LONGEST_STEP = timedelta(minutes=20)


def _has_units_at(names: list[str], historic: int, strip: int) -> bool:
    with_unit = [place for place, name in enumerate(names) if unit_in(name)]
    return with_unit[:3] == [historic, historic + 1, strip]


def find(table: Table) -> Columns | None:
    return WEB.find(table) or DESKTOP.find(table)


def read(table: Table, columns: Columns, into: Findings) -> None:
    first_line, title = table.head[0]
    if first_line < columns.line:
        into.dates.hint(" ".join(cell for cell in title if "UTC" in cell))
    unit, covered = unit_in(columns.name("historic")), _Coverage()
    for line, cells in table.rows_under(columns):
        with into.row(line):
            row = columns.pick(cells)
            time, into.device = into.dates.read(row["time"]), row["serial"]
            if not row["historic"]:
                _entry(time, row, unit, into)
            elif covered.by_another(row["serial"], time.replace(tzinfo=None)):
                into.skip("a second phone or reader's copy of the same stretch")
            else:
                into.glucose(time, row["historic"], unit, sensor_range=SENSOR_RANGE_MG_DL)


def _entry(time: datetime, row: dict[str, str], unit: str, into: Findings) -> None:
    if row["scan"]:
        into.skip("a scan: the automatic readings cover that time, and scans would skew the statistics")
    into.glucose(time, row["strip"], unit, METER)
    into.dose(time, *([row["rapid"]] if row["rapid"] else [row["for_meal"], row["for_correction"], row["user_change"]]))
    into.dose(time, row["long"], kind=LONG_ACTING)
    if (row["some_rapid"] and not row["rapid"]) or (row["some_long"] and not row["long"]):
        into.skip("insulin with no amount")
    # The size of a serving is a setting that the file does not hold.
    into.meal(time, row["carbs"], was_eaten=bool(row["some_food"] or row["servings"]) or _is_food(row))
    into.text(time, row["notes"])


def _is_food(row: dict[str, str]) -> bool:
    return number(row["type"]) == FOOD_TYPE


class _Coverage:
    """The stretches that each device has given readings for. Two that read one sensor stamp them differently."""

    def __init__(self) -> None:
        self._spans: dict[date, list[tuple[str, datetime, datetime]]] = defaultdict(list)

    def by_another(self, serial: str, time: datetime) -> bool:
        spans = self._spans[time.date()]
        if any(other != serial and start <= time <= end for other, start, end in spans):
            return True
        for place, (other, start, end) in enumerate(spans):
            if other == serial and start - LONGEST_STEP <= time <= end + LONGEST_STEP:
                spans[place] = serial, min(start, time), max(end, time)
                return False
        if len(spans) < 100:  # more than a real day has; keeps the search short
            spans.append((serial, time, time))
        return False
