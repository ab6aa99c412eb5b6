"""What a format's reader reports to: the records that a file holds, and an account of every row that gave none."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from types import TracebackType
from typing import Any, Protocol
from zoneinfo import ZoneInfo

from lifelog.diary import limits as diary_limits
from lifelog.diary.models import ReadingKind
from lifelog.diary.record_types import BASAL_RATES, EXERCISE, GLUCOSE, INSULIN, MEALS, NOTES, RecordType
from lifelog.imports import limits
from lifelog.imports.dates import Dates
from lifelog.imports.errors import BadValue, UnreadableFile
from lifelog.imports.glucose_cells import glucose_cell
from lifelog.imports.numbers import number
from lifelog.imports.options import Options
from lifelog.imports.tables import Columns, Table
from lifelog.imports.units import Units
from lifelog.imports.wall_clock import Stamped, WallClock
from simulation.insulin import BOLUS
from simulation.units import MG_DL, to_mg_dl

CGM, METER = ReadingKind.CGM.value, ReadingKind.FINGERSTICK.value
NOTHING_TO_KEEP = "nothing that the diary keeps"
MOST_REASONS, EXAMPLES_PER_REASON = 40, 3
MOST_TABLES = 40
NAME_CHARS = 200

Fields = dict[str, Any]


class Keeper(Protocol):
    def keep(self, record_type: RecordType, fields: Fields) -> None:
        """Raises BadValue for a record that the diary would refuse."""

    def keep_extra(self, section: str, fields: Fields) -> None: ...


@dataclass
class Skipped:
    reason: str
    is_fault: bool  # as against a row that is sound, but of no use to the diary
    count: int = 0
    examples: list[str] = field(default_factory=list)


class Findings:
    """Values may be given as the file's own text. An empty one, or a dose or meal of zero, is no record."""

    def __init__(self, options: Options, keeper: Keeper) -> None:
        self.dates, self.units = Dates(options.date_order), Units(options.unit)
        self.options = options
        self.clock = WallClock(ZoneInfo(options.timezone))
        self.skipped: dict[str, Skipped] = {}
        self.notes: dict[str, None] = {}
        self.profiles: list[tuple[datetime, Fields]] = []  # Nightscout's, which serve an upload's later files
        self.tables: list[Fields] = []  # the columns of each that were used, and were not
        self.latest_pump_event: datetime | None = None  # dates the settings on a later sheet
        self.kept = 0
        self.file_name = self.device = ""
        self._keeper, self._line, self._rows, self._is_accounted = keeper, 0, 0, True

    def row(self, line: int) -> "Findings":
        """`with findings.row(line):` around each row. A BadValue inside costs that row alone."""
        self._line, self._is_accounted = line, False
        self._rows += 1
        if self._rows > limits.ROWS:
            raise UnreadableFile(f"it has more than {limits.ROWS:,} rows; export a shorter period")
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> bool:
        if isinstance(error, BadValue):
            self.fault(error)
        elif not self._is_accounted:
            self.skip(NOTHING_TO_KEEP)
        return isinstance(error, BadValue)

    def later(self) -> int:
        """The row will be reported once others have been seen, under the line that this returns."""
        self._is_accounted = True
        return self._line

    def skip(self, reason: str, *, value: str = "", is_fault: bool = False, count: int = 1) -> None:
        self._is_accounted = True
        if reason not in self.skipped and len(self.skipped) >= MOST_REASONS:
            reason = "other faults" if is_fault else NOTHING_TO_KEEP
        skipped = self.skipped.setdefault(reason, Skipped(reason, is_fault))
        skipped.count += count
        if len(skipped.examples) < EXAMPLES_PER_REASON:
            place = ", ".join(filter(None, [self.file_name, f"line {self._line}" if self._line else ""]))
            skipped.examples.append(f"{place}: {value}" if value else place)

    def fault(self, error: BadValue) -> None:
        self.skip(error.reason, value=error.value, is_fault=True)

    def note(self, text: str) -> None:
        if text and len(self.notes) < MOST_REASONS:
            self.notes[text] = None

    def list_columns(self, table: Table, columns: Columns) -> None:
        if columns.places and len(self.tables) < MOST_TABLES:
            written, places = columns.written or table.written(columns.line), columns.places.values()
            used = [name for place, name in enumerate(written) if name and place in places]
            unused = [name for place, name in enumerate(written) if name and place not in places]
            self.tables.append({"name": table.name, "used": used[:100], "unused": unused[:100]})

    def add(self, record_type: RecordType, time: datetime, fields: Fields, *, counter_s: float | None = None) -> None:
        """`fields` are those of the record's route. A time with no offset is the wall clock."""
        self._is_accounted = True
        if time.tzinfo is None:
            kind = fields.get("kind", fields.get("steps") is None)
            level = fields.get("mg_dl") if kind == CGM else fields.get("heart_rate")
            stamped = Stamped(time, (self._line, record_type, fields), level, counter_s)
            placed = self.clock.place((record_type.route, kind, self.device), stamped)
            if placed is None:
                return
            time = placed
        self._store(record_type, time, fields)

    def glucose(
        self,
        time: datetime,
        value: object,
        unit: str,
        kind: str = CGM,
        *,
        sensor_range: tuple[float, float] | None = None,
        counter_s: float | None = None,
    ) -> None:
        """A value at either end of `sensor_range`, in mg/dL, is flagged."""
        if value is None or value == "":
            return
        try:
            amount, own_unit, flag = glucose_cell(str(value)[:100])
        except BadValue as error:
            self.fault(error)
            return
        if amount is None:
            mg_dl = diary_limits.SENSOR_LIMIT_MG_DL[str(flag)]
        else:
            mg_dl = amount if self.units.of(amount, own_unit, unit) == MG_DL else _from_mmol_l(amount)
        if sensor_range and not flag:
            flag = "low" if mg_dl <= sensor_range[0] else "high" if mg_dl >= sensor_range[1] else None
        self.add(GLUCOSE, time, {"mg_dl": mg_dl, "kind": kind, "flag": flag}, counter_s=counter_s)

    def dose(
        self,
        time: datetime,
        *parts: object,
        kind: str = BOLUS,
        product: str = "",
        duration_min: float | None = None,
        automatic: bool = False,
    ) -> None:
        """With `duration_min`, it was given evenly over that time."""
        with self.value():
            if units := round(sum(number(part) or 0 for part in parts), 6):
                how = {"duration_min": self._spread_over(duration_min), "automatic": automatic}
                self.add(INSULIN, time, {"units": units, "kind": kind, "product": product[:100], **how})

    def meal(self, time: datetime, carbs: object, name: str = "", *, was_eaten: bool = False) -> None:
        """With `was_eaten`, no carbohydrate figure means a meal of unknown size."""
        with self.value():
            grams = number(carbs)
            if grams or was_eaten:
                self.add(MEALS, time, {"name": name[:NAME_CHARS], "items": [{"carbs_g": grams}]})

    def basal_rate(self, time: datetime, rate: object, duration_min: float | None = None, **more: object) -> None:
        """`more` are the route's other fields, which may stand in for the rate."""
        with self.value():
            more = {name: value for name, value in more.items() if value is not None}
            if (units_per_hour := number(rate)) is not None or more:
                if duration_min is not None:
                    duration_min = None if duration_min > diary_limits.DURATION_MIN[1] else round(duration_min, 3)
                self.add(BASAL_RATES, time, {"units_per_hour": units_per_hour, "duration_min": duration_min, **more})

    def _spread_over(self, duration_min: float | None) -> float | None:
        if duration_min and not 0 < duration_min <= diary_limits.DURATION_MIN[1]:
            self.note("Some extended boluses have a length that cannot be right. Each is one dose, at its start.")
            return None
        return round(duration_min, 3) if duration_min else None

    def exercise(self, time: datetime, duration_min: float | None, name: str = "", intensity: str = "") -> None:
        if duration_min:
            fields = {"duration_min": round(duration_min, 2), "name": name[:NAME_CHARS], "intensity": intensity}
            self.add(EXERCISE, time, fields)

    def text(self, time: datetime, text: str) -> None:
        if text:
            self.add(NOTES, time, {"text": text})

    def extra(self, section: str, fields: Fields) -> None:
        """What a Lifelog export holds besides the diary."""
        self._is_accounted = True
        self._keeper.keep_extra(section, fields)
        self.kept += 1

    @contextmanager
    def value(self) -> Iterator[None]:
        """One bad cell does not cost the others in its row."""
        try:
            yield
        except BadValue as error:
            self.fault(error)

    def finish_file(self) -> None:
        for time, (line, record_type, fields) in self.clock.held_back():
            self._line = line
            self._store(record_type, time, fields)
        self._line, self.device = 0, ""

    def finish(self) -> None:
        """Raises where the file as a whole cannot be trusted."""
        self.note(self.dates.finish())
        self.note(self.units.finish())
        if count := self.clock.skipped_hour_rows:
            self.note(f"{count} of the times fall in the hour that {self.clock.zone} skips in spring. Check timezone.")
        if self.clock.was_untangled:
            self.note(
                "The two passes through the repeated autumn hour were mixed, and were told apart by their values."
            )

    def _store(self, record_type: RecordType, time: datetime, fields: Fields) -> None:
        fields["time"] = time
        try:
            self._keeper.keep(record_type, fields)
            self.kept += 1
        except BadValue as error:
            self.fault(error)


def _from_mmol_l(mmol_l: float) -> float:
    mg_dl, least = round(to_mg_dl(mmol_l), 2), diary_limits.GLUCOSE_MG_DL[0]
    return least if round(mg_dl) == least else mg_dl  # a meter's lowest, 1.1, is 19.8
