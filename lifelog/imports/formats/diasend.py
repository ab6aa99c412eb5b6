"""Diasend's workbook. Its meter and sensor sheets have the same columns, and only their titles tell them apart."""

import re
from datetime import datetime

from lifelog.imports.findings import CGM, METER, Findings
from lifelog.imports.insulin_kinds import kind_in
from lifelog.imports.numbers import minutes, number
from lifelog.imports.tables import Columns, Layout, Table, header_name
from lifelog.imports.therapy import BASAL, CARB_RATIO, SENSITIVITY, Settings
from lifelog.imports.units import unit_in
from simulation.insulin import BOLUS

METER_TITLE, SENSOR_TITLE = re.compile(r"(^|_)n[ao](m|vn|am)\w*_gl[uyi][ck]\w+$"), re.compile(r"(^|_)cgm$")
READINGS = Layout(
    {
        "time": "time|zeit|tid|tijd|heure|hora|ora|aika|czas|čas",
        "glucose": "mg_?dl|mmol_?l",
        "serial": ".*(seri|série).*",
    },
    required=("time", "glucose"),
)
INSULIN = Layout(
    {
        "time": "time",
        "basal": "basal_amount.*",
        "type": "bolus_type",
        "bolus": "bolus_volume.*",
        "immediate": "immediate_volume.*",
        "extended": "extended_volume.*",
        "duration": "duration_min",
        "carbs": "carbs_?g",
        "notes": "notes",
    },
    required=("time", "basal", "bolus"),
    order="time basal type bolus immediate extended duration carbs notes",
    has_shape=lambda names: len(names) > 8 and "basal" in names[1] and "bolus" in names[3] and names[6].endswith("min"),
)
SETTINGS_TITLE = "insulin_pump_settings_for_serial_number"
SCHEDULES = {"i_c_ratio_settings": CARB_RATIO, "isf_programs": SENSITIVITY}
A_DAY_FIRST_DATE = "31/12/2000"


def find(table: Table) -> Columns | None:
    if table.headers and table.headers[0][1][0] == SETTINGS_TITLE:
        return Columns(0, [], {})
    kind = METER if METER_TITLE.search(table.title) else CGM if SENSOR_TITLE.search(table.title) else None
    for line, names in table.headers if kind else ():
        columns = READINGS.match(line, names)
        # Any program may call a sheet CGM, so there the columns must be Diasend's and no more.
        if columns and (kind == METER or sum(map(bool, names)) == len(columns.places)):
            places = {str(kind) if key == "glucose" else key: place for key, place in columns.places.items()}
            return Columns(line, [*names, "mark"], places)  # the last column may have no header
    return INSULIN.find(table)


def read(table: Table, columns: Columns, into: Findings) -> None:
    if not columns.places:
        _settings(table, into)
        return
    into.dates.hint(A_DAY_FIRST_DATE)  # in every country
    kind = next((each for each in (METER, CGM) if each in columns.places), None)
    for line, cells in table.rows_under(columns):
        with into.row(line):
            row = columns.pick(cells)
            time = into.dates.read(row["time"])
            if kind:
                into.device = row["serial"]
                into.glucose(time, row[kind], unit_in(columns.name(kind)), kind)
            else:
                _pump_event(time, row, into)


def _pump_event(time: datetime, row: dict[str, str], into: Findings) -> None:
    into.latest_pump_event = max(time.replace(tzinfo=None), into.latest_pump_event or datetime.min)
    into.basal_rate(time, row["basal"])
    into.meal(time, row["carbs"])
    with into.value():
        total, immediate, extended = (number(row[key]) for key in ("bolus", "immediate", "extended"))
        duration_min = minutes(row["duration"])
        if extended is None and duration_min and total:
            extended = total - (immediate or 0)
        if total is not None:  # the parts may be as they were set, and the whole as it was given
            immediate = min(immediate, total) if immediate is not None else max(total - (extended or 0), 0)
            immediate, extended = (immediate, total - immediate) if extended else (total, 0)
        into.dose(time, immediate, kind=kind_in(row["type"]) or BOLUS)
        into.dose(time, extended, duration_min=duration_min)


def _settings(table: Table, into: Findings) -> None:
    """Blocks of numbered rows, each under its title. They are undated, and were read out after the last event."""
    settings, active, schedule, pumps = Settings(), "", None, 0
    for _, cells in table.rows():
        name, second, third = header_name(cells[0]), *[*cells, "", ""][1:3]
        pumps += name == SETTINGS_TITLE
        if name.isdecimal():
            if schedule:
                settings.add(schedule, second, third)
        elif name == "active_basal_program":
            active = f"program_{header_name(second)}"
        elif name == "bg_unit":
            settings.unit = unit_in(second)
        elif name != "interval":
            schedule = BASAL if name == active else SCHEDULES.get(name)
    with into.row(1):
        if pumps > 1 or into.latest_pump_event is None:
            into.skip("pump settings that cannot be dated")
        else:
            settings.report(into.latest_pump_event, into)
