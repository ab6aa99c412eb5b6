"""xDrip+'s CSV export, in the layout of SiDiary."""

from lifelog.imports.findings import METER, Findings
from lifelog.imports.tables import Columns, Layout, Table
from simulation.units import MG_DL

LAYOUT = Layout(
    {
        "date": "day",
        "time": "time",
        "sensor": "udt_cgms",
        "meter": "bg_level",
        "carbs": "ch_gr",
        "bolus": "bolus",
        "remark": "remark",
    },
    required=("date", "time", "sensor"),
)
SENSOR_RANGE_MG_DL = (39, 401)

find = LAYOUT.find


def read(table: Table, columns: Columns, into: Findings) -> None:
    last = len(columns.names) - 1
    # Nothing is quoted, so a remark may hold the separator or a lone quote.
    for line, cells in table.rows_under(columns, one_line_each=True):
        with into.row(line):
            if columns.places.get("remark") == last:
                cells[last:] = [table.delimiter.join(cells[last:]).rstrip(f"{table.delimiter} \n")]
            row = columns.pick([cell.strip() for cell in cells])
            time = into.dates.read(row["date"], row["time"])
            into.glucose(time, row["sensor"], MG_DL, sensor_range=SENSOR_RANGE_MG_DL)
            if not any(row[key] for key in ("meter", "carbs", "bolus", "remark")):
                continue
            into.glucose(time, row["meter"], MG_DL, METER)
            into.meal(time, row["carbs"])
            into.dose(time, row["bolus"])
            into.text(time, row["remark"].replace("||", "\n"))
