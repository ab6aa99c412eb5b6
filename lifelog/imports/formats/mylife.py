"""The mylife app's logbook: an event on each row. Both its words and its unit must say what it is."""

import re
from datetime import datetime

from lifelog.imports.findings import CGM, METER, Findings
from lifelog.imports.insulin_kinds import add_injection
from lifelog.imports.numbers import number
from lifelog.imports.tables import Columns, Layout, Table, header_name
from lifelog.imports.units import unit_in

LAYOUT = Layout(
    {
        "date": "datum|date|fecha|data",
        "time": "uhrzeit|zeit|time|heure|hora|ora|tijd",
        "event": "ereignis|event|type|événement|évènement|evento|gebeurtenis",
        "value": "wert|value|valeur|valor|valore|waarde",
        "unit": "einheit|unit|unité|unidad|unità|eenheid",
        "information": "informati(on|ons|onen|e)|información|informazion[ei]",
        "note": "notiz|notes?|nota|notitie|remarque",
    },
    required=("date", "time", "event", "value", "unit", "information"),
)
NOT_GIVEN = re.compile(r"summe|gesamt|total|vorschlag|suggest|aktiv|active|füll|prim|fill|keton|cétone|ziel|target")
CARBS = re.compile(r"kohlenhydrat|carb|glucide|koolhydra|hidrato")
BLOOD = re.compile(r"blut|blood|bloed|glyc[ée]m|glucem|glicem|manu[ae]l|kalibr|calibr")
FROM_SENSOR = re.compile(r"cgm|sensor|capteur")
UNITS, UNITS_AN_HOUR = re.compile(r"u|e|ie|iu|ui"), re.compile(r"(u|e|ie|iu|ui)_(h|hr|std)")
OVER_TIME = re.compile(r"verlänger|verzöger|kombi|extend|combi|prolong")
DURATION = re.compile(r"(?:(\d+):(\d\d) ?h)|(?:(\d+) ?h\b)? ?(?:(\d+) ?min)|(\d+) ?h\b")

find = LAYOUT.find


def read(table: Table, columns: Columns, into: Findings) -> None:
    for line, cells in table.rows_under(columns):
        with into.row(line):
            row = columns.pick(cells)
            time = into.dates.read(row["date"], row["time"])
            if row["value"]:
                _event(time, row, into)
            into.text(time, row["note"])


def _event(time: datetime, row: dict[str, str], into: Findings) -> None:
    event, unit, value = header_name(row["event"]), header_name(row["unit"]), row["value"]
    if NOT_GIVEN.search(event):
        into.skip("a total, a setting or a filling, not something given or measured", value=event[:40])
    elif unit_in(unit) and (FROM_SENSOR.search(event) or BLOOD.search(event)):
        into.glucose(time, value, unit_in(unit), METER if BLOOD.search(event) else CGM)
    elif CARBS.search(event) and unit.partition("_")[0] == "g":
        into.meal(time, value)
    elif CARBS.search(event) and number(value):
        into.note("Carbohydrate is in exchanges, whose size the file does not say. Such meals have unknown size.")
        into.meal(time, None, was_eaten=True)
    elif UNITS_AN_HOUR.fullmatch(unit) and "basal" in event:
        into.basal_rate(time, value)
    elif UNITS.fullmatch(unit) and "bolus" in event:
        _bolus(time, row, event, into)
    elif UNITS.fullmatch(unit) and re.search("insulin|inje[ck]t|pen", event):
        add_injection(into, time, value, event)
    else:
        into.skip("an event that is not known here", value=f"{event[:40]} in {unit[:10]}")


def _bolus(time: datetime, row: dict[str, str], event: str, into: Findings) -> None:
    found = DURATION.search(row["information"][:200]) if OVER_TIME.search(event) and "ombi" not in event else None
    if found:
        hours, minutes = found[1] or found[3] or found[5] or 0, found[2] or found[4] or 0
        into.dose(time, row["value"], duration_min=60 * int(hours) + int(minutes))
        return
    if OVER_TIME.search(event):
        into.note("The file does not say how some extended boluses were spread. Each is one dose, at its start.")
    into.dose(time, row["value"])
