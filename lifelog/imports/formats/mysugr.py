import re
from datetime import datetime

from lifelog.diary.record_types import MEDICATIONS
from lifelog.imports.findings import METER, NAME_CHARS, Findings
from lifelog.imports.numbers import minutes, number
from lifelog.imports.tables import Columns, Layout, Table
from lifelog.imports.units import unit_in
from simulation.insulin import LONG_ACTING

LAYOUT = Layout(
    {
        "date": "date",
        "time": "time",
        "glucose": "blood_(sugar|glucose)_measurement.*",
        "pen": "(insulin|bolus)_injection_units_pen",
        "long": "basal_injection_units",
        "pump": "(insulin|bolus)_injection_units_pump",
        "for_meal": "(insulin|bolus)_(meal|food)",
        "for_correction": "(insulin|bolus)_correction",
        "carbs": "meal_carbohydrates.*",
        "meal": "meal_description.*",
        "activity_min": "activity_duration.*",
        "intensity": "activity_intensity.*",
        "activity": "activity_description",
        "note": "notes?",
        "medication": "medication",
    },
    required=("date", "time", "glucose", "long", "for_meal", "for_correction", "carbs"),
    order="date time - glucose pen long pump for_meal for_correction - - carbs meal activity_min intensity activity "
    "- note - - - - - - medication",
    has_shape=lambda names: len(names) >= 24 and bool(unit_in(names[3])) and "hba1c" in names[21],
)
INTENSITIES = {"1": "light", "2": "moderate", "3": "vigorous"}

find = LAYOUT.find


def read(table: Table, columns: Columns, into: Findings) -> None:
    unit = unit_in(columns.name("glucose"))
    factor = re.search(r"_(\d+)(?:_(\d+))?$", columns.name("carbs"))  # as in "(Exchanges, Factor 12)"
    grams_each = float(f"{factor[1]}.{factor[2] or 0}") if factor else 1.0
    for line, cells in table.rows_under(columns):
        with into.row(line):
            row = columns.pick(cells)
            time = into.dates.read(row["date"], row["time"])
            into.glucose(time, row["glucose"], unit, METER)
            _treatments(time, row, grams_each, into)


def _treatments(time: datetime, row: dict[str, str], grams_each: float, into: Findings) -> None:
    # The pen and pump columns may hold the sum of the other two.
    by_purpose = [row["for_meal"], row["for_correction"]]
    into.dose(time, *(by_purpose if any(by_purpose) else [row["pen"], row["pump"]]))
    into.dose(time, row["long"], kind=LONG_ACTING)
    with into.value():
        carbs = number(row["carbs"])
        into.meal(time, carbs and round(carbs * grams_each, 2), row["meal"], was_eaten=bool(row["meal"]))
    with into.value():
        into.exercise(time, minutes(row["activity_min"]), row["activity"], INTENSITIES.get(row["intensity"][:1], ""))
    into.text(time, row["note"])
    if row["medication"]:
        into.add(MEDICATIONS, time, {"name": row["medication"][:NAME_CHARS]})
