"""Tandem: the t:connect timeline, which is several tables in one file, and Tandem Source's file for each."""

import re

from lifelog.imports.findings import CGM, METER, Findings
from lifelog.imports.numbers import number
from lifelog.imports.tables import Columns, Layout, Table, header_name
from lifelog.imports.units import unit_in

EVENT_TIME = "event_?date_?time"
READINGS = Layout(
    {"time": EVENT_TIME, "description": "description", "glucose": "readings.*|bg(_.*)?"}, ("time", "glucose")
)
BOLUSES = Layout(
    {
        "time": "completion_?date_?time",
        "delivered": "insulin_?delivered",
        "extended_time": "bolex_?start_?date_?time",
        "extended": "bolex_?insulin_?delivered",
        "extended_end": "bolex_?completion_?date_?time",
        "duration": "duration(_mins)?",
        "description": "description|bolus_delivery_method",
        "bolus_type": "bolus_?type",
        "carbs": "carb_?size",
    },
    ("time", "delivered"),
)
BASAL_RATES = Layout({"time": EVENT_TIME, "rate": "basal_?rate.*"}, ("time", "rate"))
BASAL_DOSES = Layout({"time": EVENT_TIME, "dose": "commanded_basal_dose.*"}, ("time", "dose"))
BASAL_DOSE_MIN = 5
OTHER = Layout({"time": EVENT_TIME, "mark": "iob|serial_?number"}, ("time", "mark"))
LAYOUTS = (BOLUSES, READINGS, BASAL_RATES, BASAL_DOSES, OTHER)


def find(table: Table) -> Columns | None:
    return next(filter(None, (_match(line, names) for line, names in table.headers)), None)


def _match(line: int, names: list[str]) -> Columns | None:
    return next(filter(None, (layout.match(line, names) for layout in LAYOUTS)), None)


def read(table: Table, columns: Columns, into: Findings) -> None:
    first_line = columns.line
    for line, cells in table.rows():
        if line <= first_line:
            continue
        if not re.search(r"\d", "".join(cells)):  # every row has a date, so this starts the next table
            names = [header_name(cell) for cell in cells]
            if any(name.endswith("time") for name in names):
                columns = _match(line, names) or Columns(line, names, {})
                into.list_columns(table, columns)
                continue
        with into.row(line):
            _row(columns.pick(cells), columns, into)


def _row(row: dict[str, str], columns: Columns, into: Findings) -> None:
    if "delivered" in columns.places:
        _bolus(row, into)
    elif row["glucose"]:
        name = columns.name("glucose")
        is_sensor = name.startswith("readings") and row["description"].casefold().rstrip(".") in ("egv", "")
        into.glucose(into.dates.read(row["time"]), row["glucose"], unit_in(name), CGM if is_sensor else METER)
    elif row["rate"]:
        into.basal_rate(into.dates.read(row["time"]), row["rate"])
    elif (units := number(row["dose"])) is not None:
        into.basal_rate(into.dates.read(row["time"]), round(units * 60 / BASAL_DOSE_MIN, 3), BASAL_DOSE_MIN)


def _bolus(row: dict[str, str], into: Findings) -> None:
    time = into.dates.read(row["time"] or row["extended_time"])
    into.dose(time, row["delivered"], automatic="auto" in f"{row['description']} {row['bolus_type']}".casefold())
    into.meal(time, row["carbs"])
    if row["extended"]:
        start, duration_min = into.dates.read(row["extended_time"]) if row["extended_time"] else time, None
        with into.value():  # one that was stopped early ran for less than was set
            end = into.dates.read(row["extended_end"]) if row["extended_end"] else None
            is_timed = end and end.tzinfo == start.tzinfo
            duration_min = (end - start).total_seconds() / 60 if end and is_timed else number(row["duration"])
        into.dose(start, row["extended"], duration_min=duration_min)
