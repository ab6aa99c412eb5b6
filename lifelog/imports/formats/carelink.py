"""Medtronic CareLink: sections of pump and sensor events, newest first, or the single table of 2014."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta

from lifelog.imports.errors import BadValue, UnreadableFile
from lifelog.imports.findings import METER, Findings
from lifelog.imports.insulin_kinds import add_injection
from lifelog.imports.numbers import minutes, number
from lifelog.imports.tables import Cells, Columns, Layout, Table, header_name
from lifelog.imports.units import unit_in

PATTERNS = {
    "index": "index",
    "date": "date",
    "time": "time",
    "new_time": "new_device_time",
    "meter": "bg_reading.*",
    "basal": "basal_rate.*",
    "temp": "temp_basal_amount.*",
    "temp_type": "temp_basal_type",
    "temp_duration": "temp_basal_duration.*",
    "selected": "bolus_volume_selected.*",
    "delivered": "bolus_volume_delivered.*",
    "carbs": "bwz_carb_input.*",
    "calibration": "sensor_calibration_bg.*",
    "sensor": "sensor_glucose.*",
    "marker": "event_marker",
    "bolus_number": "bolus_number",
    "bolus_source": "bolus_source",
    "exception": "sensor_exception",
    "raw_type": "raw_type",
    "raw": "raw_values",
}
# A translated header is read by place only if every glucose unit stands where the 780G's or the Guardian's does.
PUMP = Layout(
    PATTERNS,
    ("index", "date", "time", "sensor"),
    order=f"index date time new_time - meter - basal temp temp_type temp_duration - selected delivered {'- ' * 13}"
    f"carbs {'- ' * 5}calibration sensor - marker bolus_number {'- ' * 7}bolus_source {'- ' * 5}exception",
    has_shape=lambda names: _unit_places(names) == [5, 23, 24, 26, 28, 33, 34],
)
GUARDIAN = Layout(
    PATTERNS,
    ("index", "date", "time", "delivered"),
    order=f"index date time new_time meter - basal temp temp_type temp_duration - selected delivered {'- ' * 11}"
    f"carbs {'- ' * 5}calibration sensor - marker bolus_number {'- ' * 7}bolus_source - - - exception",
    has_shape=lambda names: _unit_places(names) == [4, 20, 21, 23, 25, 30, 31],
)
TRANSLATED_START = re.compile(
    r"(index|índice|indice|indeks) (datum|date|fecha|data|dato) (tijd|zeit|uhrzeit|heure|hora|ora|tid) "
)
MARKER = re.compile(r"(insulin|meal)\w*\s*:\s*([\d.,]*)\s*(\w*)", re.IGNORECASE)
SENSOR_LIMITS = re.compile("(?P<low>SG_BELOW)|(?P<high>SG_ABOVE)")
SAME_FINGERSTICK, CALIBRATED_WITHIN = timedelta(minutes=2), timedelta(minutes=20)
LONGEST_BOLUS = timedelta(hours=9)
SMALL_CORRECTION = timedelta(minutes=15)

Row = dict[str, str]


def _unit_places(names: list[str]) -> list[int]:
    return [place for place, name in enumerate(names) if unit_in(name)]


def find(table: Table) -> Columns | None:
    if columns := PUMP.find(table) or GUARDIAN.find(table):
        return columns
    has_sections = any(cells[0].startswith("-------") and len(cells) > 2 for _, cells in table.head)
    for line, names in table.headers:
        if TRANSLATED_START.match(" ".join(names)) and (has_sections or len(names) > 4):
            raise UnreadableFile(
                f"line {line}: this looks like a CareLink export whose columns are translated or not known; "
                "set the account's language to English and export again"
            )
    return None


def read(table: Table, columns: Columns, into: Findings) -> None:
    pump = _Pump(into)
    for _, title, section, cells in _sections(table, columns):
        with suppress(BadValue):  # the second pass reports it
            pump.survey(section.pick(cells), title)
    for line, title, section, cells in _sections(table, columns):
        with into.row(line):
            into.device = str(section.line)
            pump.read(section.pick(cells), title, section)


def _sections(table: Table, columns: Columns) -> Iterator[tuple[int, str, Columns, Cells]]:
    """Each row, with the title and the columns of its section."""
    first_name, first_line, title = columns.name("index"), columns.line, ""
    for line, cells in table.rows():
        if any(cell.startswith("-------") for cell in cells[:2]):
            title = " ".join(cells).casefold()
            continue
        if line <= first_line:
            continue
        index = cells[columns.places["index"]] if columns.places["index"] < len(cells) else ""
        if not index[:1].isdigit() and header_name(index) == first_name:
            names = [header_name(cell) for cell in cells]
            section = PUMP.match(line, names) or GUARDIAN.match(line, names)
            if section is None:
                raise UnreadableFile(f"line {line}: the columns of this section are not known")
            columns = section
        else:
            yield line, title, columns, cells


class _Pump:
    """Some rows make sense only beside others, so the file is surveyed before it is read."""

    def __init__(self, into: Findings) -> None:
        self._into = into
        self._bolus_starts: dict[str, list[datetime]] = defaultdict(list)
        self._meter_times: dict[float | None, list[datetime]] = defaultdict(list)
        self._automatic_days: set[date] = set()

    def survey(self, row: Row, title: str) -> None:
        if row["selected"] and not row["delivered"] and row["bolus_number"]:
            self._bolus_starts[row["bolus_number"]].append(self._time(row))
        if row["meter"]:
            self._meter_times[number(row["meter"])].append(self._time(row))
        if _is_daily_total(row, title):
            self._automatic_days.add(self._time(row).date())
        if row["new_time"]:
            old, new = self._time(row), self._into.dates.read(row["new_time"]).replace(tzinfo=None)
            if abs(new - old) > SMALL_CORRECTION and not self._into.clock.set_by_hand(old, new):
                zone = self._into.clock.zone
                self._into.note(f"The pump's clock was set from {old} to {new}. All times were read as {zone}.")

    def read(self, row: Row, title: str, columns: Columns) -> None:
        into, time = self._into, self._time(row)
        limit = SENSOR_LIMITS.search(row["exception"])
        into.glucose(time, row["sensor"] or (limit and limit.lastgroup), unit_in(columns.name("sensor")))
        if row["sensor"]:
            return
        if row["exception"] and not limit:
            into.skip("a gap in the sensor's readings")
        self._fingerstick(time, row, columns)
        self._bolus(time, row, title)
        self._basal(time, row)
        if row["carbs"] and re.search("_g(ra|$)", columns.name("carbs")):
            into.meal(time, row["carbs"])
        elif number(row["carbs"]):
            into.note("Carbohydrate is in exchanges, whose size the file does not say. Such meals have unknown size.")
            into.meal(time, None, was_eaten=True)
        if marker := MARKER.match(row["marker"]):
            self._marker(time, *marker.groups())

    def _time(self, row: Row) -> datetime:
        return self._into.dates.read(row["date"], row["time"]).replace(tzinfo=None)

    def _fingerstick(self, time: datetime, row: Row, columns: Columns) -> None:
        """One appears up to three times within seconds, and again as a calibration."""
        key = "meter" if row["meter"] else "calibration"
        if not row[key]:
            return
        gaps = [time - other for other in self._meter_times[number(row[key])]]
        if key == "meter":
            is_repeat = any(timedelta(0) < gap < SAME_FINGERSTICK for gap in gaps)
        else:
            is_repeat = any(abs(gap) < CALIBRATED_WITHIN for gap in gaps)
        if is_repeat:
            self._into.skip("a fingerstick that the pump lists again")
        else:
            self._into.glucose(time, row[key], unit_in(columns.name(key)), METER)

    def _bolus(self, time: datetime, row: Row, title: str) -> None:
        if _is_daily_total(row, title):
            self._into.skip("a whole day's automatic insulin, which is not a bolus")
        elif row["delivered"]:
            starts = (each for each in self._bolus_starts[row["bolus_number"]] if time - LONGEST_BOLUS < each <= time)
            self._into.dose(max(starts, default=time), row["delivered"])
        elif row["selected"]:
            self._into.skip("the start of a bolus: its end has the amount delivered")

    def _basal(self, time: datetime, row: Row) -> None:
        rate = row["basal"]
        if row["raw_type"] == "BasalProfileStart" and (raw := re.search(r"\bRATE=([\d.]+)", row["raw"])):
            rate = raw[1]
        if (rate or row["temp"]) and time.date() in self._automatic_days:
            self._into.skip("a scheduled basal rate on a day when the pump set its own")
        elif row["temp"] and not re.match("a[bs]sol|rate|insulin", header_name(row["temp_type"])):
            self._into.skip("a temporary basal given as a percentage")
        elif row["temp"]:
            self._into.basal_rate(time, row["temp"], minutes(row["temp_duration"]))
        else:
            self._into.basal_rate(time, rate)

    def _marker(self, time: datetime, what: str, amount: str, unit: str) -> None:
        if what.casefold() == "meal":
            self._into.meal(time, amount if unit.casefold()[:1] in ("g", "") else None, was_eaten=True)
        else:
            add_injection(self._into, time, amount, description="")


def _is_daily_total(row: Row, title: str) -> bool:
    return row["bolus_source"].upper().startswith("CLOSED_LOOP_AUTO_INSULIN") or "aggregated" in title
