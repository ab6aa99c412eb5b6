"""Lifelog's log CSV, the one that `replay` reads."""

from datetime import datetime

from lifelog.diary.record_types import MEALS, WEARABLES
from lifelog.imports.errors import BadValue
from lifelog.imports.findings import CGM, METER, Findings
from lifelog.imports.log_csv import FOOD_COLUMNS, VALUE_LIMITS
from lifelog.imports.numbers import count, number
from lifelog.imports.tables import Columns, Layout, Table, refuse_repeats
from simulation.insulin import BOLUS, LONG_ACTING
from simulation.units import MG_DL

REQUIRED = ("time", "kind", "value")
LAYOUT = Layout({name: name for name in (*REQUIRED, *FOOD_COLUMNS, "product", "duration_min")}, REQUIRED)
READING_KINDS = {"glucose": CGM, "fingerstick": METER}

find = LAYOUT.find


def read(table: Table, columns: Columns, into: Findings) -> None:
    refuse_repeats(columns)
    for line, cells in table.rows_under(columns):
        with into.row(line):
            row = columns.pick(cells)
            kind = row["kind"].casefold()
            if kind not in VALUE_LIMITS:
                raise BadValue(f"kind is not one of {', '.join(VALUE_LIMITS)}", row["kind"])
            if not row["value"] and kind != "meal":
                raise BadValue("the value is empty")
            _record(into.dates.read(row["time"]), kind, row, into)


def _record(time: datetime, kind: str, row: dict[str, str], into: Findings) -> None:
    value = row["value"]
    if kind in READING_KINDS:
        into.glucose(time, value, MG_DL, READING_KINDS[kind])
    elif kind in (BOLUS, LONG_ACTING):
        into.dose(time, value, kind=kind, product=row["product"], duration_min=number(row["duration_min"]))
    elif kind == "basal_rate":
        into.basal_rate(time, value, number(row["duration_min"]))
    elif kind == "meal":
        item = {"carbs_g": number(value)}
        for key in FOOD_COLUMNS:
            with into.value():
                item[key] = number(row[key])
        into.add(MEALS, time, {"items": [item], "duration_min": number(row["duration_min"])})
    elif kind == "steps":
        steps = round(count(value) or 0)
        into.add(WEARABLES, time, {"steps": steps, "duration_min": number(row["duration_min"])})
    elif kind == "heart_rate":
        into.add(WEARABLES, time, {"heart_rate": number(value)})
    else:
        into.exercise(time, number(value))
