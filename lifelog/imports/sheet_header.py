"""Finding a plain sheet's columns. One is read only on evidence, or when an option names it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from itertools import islice

from lifelog.imports import sheet_evidence as evidence
from lifelog.imports.dates import zone_in_header
from lifelog.imports.errors import Question, UnreadableFile
from lifelog.imports.findings import CGM, METER
from lifelog.imports.options import Options
from lifelog.imports.tables import Cells, Columns, Table, header_name
from lifelog.imports.units import UNIT_NAME, unit_in

DATE = re.compile(r"(^|_)(date|day|datum|tag|fecha|data|dato|dag|jour|päivä|дата|日期|日付|날짜)(_|$)")
TIME = re.compile(
    r"time|zeit|tijd|horodat|时间|時間|時刻|日時|(^|_)(heure|hora|ora|tid|tidspunkt|klokken|aika|czas|godzina|время|시간|when)(_|$)"
)
NOT_TIME = re.compile("zone|offset|birth")
SIDE_COLUMNS = {
    "unit": "(glucose_)?units?|einheit|unité|unidad",
    "kind": "kind|type|source|method",
    "person": "(subject|patient|participant|pt|person|user)_?(id)?|id",
}
A_VALUE = re.compile(r"[-+<>]?\d[\d\s.,:/TZ+-]{0,30}([AP]M)?")  # fit to quote: a name is not
HAS_DAY = re.compile(r"\d{4}\D|\d+[-/.]\d+[-/.]\d+.*:|\d{9}")
ROWS_TO_JUDGE_BY, ROWS_TO_TELL_CLOCKS_BY = 1000, 50
FEW_STRAYS = 2  # so few readings show no pace either way
NOT_KNOWN = "the format is not one that Lifelog knows"

Clock = dict[str, int]  # the place of "date", and of "time" if that has a column of its own


@dataclass(frozen=True)
class SheetColumns(Columns):
    kind: str = ""  # of the rows that do not say their own
    zone: timezone | None = None


def find_columns(table: Table, options: Options) -> Columns | None:
    """Raises a Question for a table that may hold glucose, but does not show where or of what kind."""
    for place, (line, names) in enumerate(table.headers):
        if any(map(_has_long_number, names)):
            continue  # a row of values or a title, not a header
        written = table.written(line)
        below = table.headers[place + 1] if place + 1 < len(table.headers) else None
        if below and any(map(unit_in, below[1])) and not any(map(_has_long_number, below[1])):
            if not all(UNIT_NAME.fullmatch(name) for name in below[1] if unit_in(name)):
                continue  # the header is the next row
            line = below[0]  # a row of units under the names
            units = [*table.written(line), *[""] * len(written)]
            written = [f"{name} {unit}" if unit_in(unit) else name for name, unit in zip(written, units, strict=False)]
        if sum(map(bool, names)) > 1 and (columns := _Header(table, line, written, options).columns()):
            return columns
    return None


def _has_long_number(name: str) -> bool:
    return bool(re.search(r"\d\d", re.sub(r"8601|24h|(utc|gmt)[\d_]+", "", name)))


class _Header:
    """A line that may be the header, judged together with the rows under it."""

    def __init__(self, table: Table, line: int, written: Cells, options: Options) -> None:
        self._table, self._line, self._written, self._options = table, line, written, options
        self._names = list(map(header_name, written))
        self._named = {place: name for place, name in enumerate(self._names) if name}
        self._rows = self._padded(cells for each, cells in table.head if each > line)

    def columns(self) -> Columns | None:
        candidates = [place for place, name in self._named.items() if evidence.says_glucose(name)]
        clocks = self._clocks({place: name for place, name in self._named.items() if place not in candidates})
        if not clocks or not (candidates or self._is_above_values(clocks)):
            return None
        under = self._table.rows_under(Columns(self._line, self._names, {}))
        self._rows = self._padded(cells for _, cells in islice(under, ROWS_TO_JUDGE_BY))
        glucose = self._glucose(candidates, clocks)
        self._rows = [cells for cells in self._rows if cells[glucose]]
        places = {"glucose": glucose, **(clock := self._clock(clocks))}
        for key, pattern in SIDE_COLUMNS.items():
            if found := [place for place, name in self._named.items() if re.fullmatch(pattern, name)]:
                places[key] = found[0]
        kind = self._kind(places, clock)
        return SheetColumns(self._line, self._names, places, self._written, kind, self._zone(clock))

    def _padded(self, rows: Iterable[Cells]) -> list[Cells]:
        width = len(self._names)
        return [[cell[:100] for cell in cells[:width]] + [""] * (width - len(cells)) for cells in rows]

    def _clocks(self, others: dict[int, str]) -> list[Clock]:
        """Each column, or pair of columns, that its name offers as the time."""
        others = {place: name for place, name in others.items() if not NOT_TIME.search(name)}
        times = [place for place, name in others.items() if TIME.search(name)]
        dates = [place for place, name in others.items() if DATE.search(name) and place not in times]
        whole = [place for place in times if not dates or any(HAS_DAY.match(cells[place]) for cells in self._rows)]
        parts = [place for place in times if place not in whole]
        clocks = [{"date": place} for place in whole]
        if len(dates) == len(parts):
            clocks += [{"date": date, "time": time} for date, time in zip(dates, parts, strict=True)]
        else:
            clocks += [{"date": date, "time": time} for date in dates[:4] for time in parts[:4]]
        if not parts:
            clocks += [{"date": place} for place in dates if not whole or self._has_times_of_day(place)]
        unnamed = [place for place in others if not clocks and self._has_times_of_day(place)]
        chosen = self._chosen(self._options.time_column)
        if chosen is not None and not any(chosen in clock.values() for clock in clocks):
            return [{"date": chosen}]
        return (clocks or [{"date": place} for place in unnamed])[:16]

    def _has_times_of_day(self, place: int) -> bool:
        return any(HAS_DAY.match(cells[place]) and re.search(r":|\d{9}", cells[place]) for cells in self._rows)

    def _is_above_values(self, clocks: list[Clock]) -> bool:
        return any(any(self._moments(clock, self._rows[:1])) for clock in clocks)

    def _moments(self, clock: Clock, rows: list[Cells]) -> list[datetime | None]:
        texts = [(cells[clock["date"]], cells[clock["time"]] if "time" in clock else None) for cells in rows]
        return evidence.moments(texts, self._options.date_order)

    def _zone(self, clock: Clock) -> timezone | None:
        return zone_in_header(self._written[clock["date"]]) or zone_in_header(self._written[max(clock.values())])

    def _chosen(self, option: str) -> int | None:
        return next((place for place, name in self._named.items() if name == header_name(option)), None)

    def _glucose(self, candidates: list[int], clocks: list[Clock]) -> int:
        if self._options.glucose_column:
            if (chosen := self._chosen(self._options.glucose_column)) is None:
                raise self._which_glucose(f"there is no column {self._options.glucose_column!r}", clocks)
            return chosen
        sure = [place for place in candidates if evidence.says_glucose(self._names[place]) == evidence.SURE]
        if any(map(evidence.FOOD.search, self._names)):  # among nutrients, glucose and sugar are in grams
            among_food = re.compile(r"blood|blut|cgm|sensor|mg_?dl|mmol|(^|_)(bg|sgv?)(_|$)")
            candidates = sure = [
                place for place in sure if among_food.search(self._names[place]) or self._is_dense(clocks)
            ]
        candidates = sure or candidates
        if not candidates:
            raise self._which_glucose(f"{NOT_KNOWN}, and no column is named as glucose", clocks)
        units = [unit_in(self._names[place]) for place in candidates]
        if len(units) > 1 and (len(set(units)) < len(units) or not all(units)):  # one value in both units is no doubt
            doubt = f"several columns may be the glucose ({self._listed(candidates)}); set glucose_column to one"
            raise self._asking(doubt, "glucose_column", candidates)
        if not sure and not self._is_dense(clocks):
            raise self._which_glucose(f"{self._listed(candidates)} may not be blood glucose", clocks)
        return candidates[0]

    def _is_dense(self, clocks: list[Clock]) -> bool:
        times = {each for each in self._moments(clocks[0], self._rows) if each}
        return len(times) > 1 and evidence.strays(list(times)) <= len(times) / 4

    def _which_glucose(self, doubt: str, clocks: list[Clock]) -> UnreadableFile:
        others = [place for place in self._named if not any(place in clock.values() for clock in clocks)]
        found = f"It has {self._listed(self._named, with_values=True)}"
        return self._asking(f"{doubt}. {found}. If one is glucose, set glucose_column", "glucose_column", others)

    def _clock(self, clocks: list[Clock]) -> Clock:
        if self._options.time_column:
            chosen = self._chosen(self._options.time_column)
            if clock := next((clock for clock in clocks if chosen in clock.values()), None):
                return clock
            raise self._which_clock(f"there is no column {self._options.time_column!r}", clocks)
        rows = self._rows[:ROWS_TO_TELL_CLOCKS_BY]
        read = [(clock, times) for clock in clocks if any(times := self._moments(clock, rows))]
        if not read:
            return clocks[0]  # each row will say what is wrong with it
        own = [
            each for each in read if not any(evidence.OTHER_CLOCK.search(self._names[at]) for at in each[0].values())
        ]
        # Beside the wall clock, a time that names its offset is the same moment said better.
        own = [each for each in own if self._zone(each[0]) or any(at and at.tzinfo for at in each[1])] or own
        if own and all(self._agree(own[0], other) for other in own[1:]):
            return own[0][0]
        doubt = "there are several time columns" if len(read) > 1 else "its time may not be when the readings were made"
        raise self._which_clock(doubt, [clock for clock, _ in read])

    def _agree(self, *clocks: tuple[Clock, list[datetime | None]]) -> bool:
        one, other = (
            [at and (at if at.tzinfo else at.replace(tzinfo=self._zone(clock))) for at in times]
            for clock, times in clocks
        )
        return all(
            abs(a - b) <= timedelta(minutes=1)
            for a, b in zip(one, other, strict=True)
            if a and b and bool(a.tzinfo) == bool(b.tzinfo)
        )

    def _which_clock(self, doubt: str, clocks: list[Clock]) -> UnreadableFile:
        places = dict.fromkeys(clock.get("time", clock["date"]) for clock in clocks)
        found = self._listed(places, with_values=True)
        return self._asking(f"{doubt}: {found}; set time_column to the one to read", "time_column", places)

    def _kind(self, places: dict[str, int], clock: Clock) -> str:
        if kind := evidence.says_kind(self._names[places["glucose"]]):
            return kind
        unsaid = [
            cells for cells in self._rows if "kind" not in places or not evidence.says_kind(cells[places["kind"]])
        ]
        times = [each for each in self._moments(clock, unsaid) if each]
        strays, titled = evidence.strays(times), evidence.says_kind(self._table.title)
        if kind := self._options.kind or titled:
            return kind
        if strays <= max(FEW_STRAYS, len(set(times)) / 4) or all(each.time() == datetime.min.time() for each in times):
            return CGM  # dates with no time of day are refused for that
        raise Question(
            f"line {self._line}: nothing says whether {self._listed([places['glucose']])} is from a sensor or a meter, "
            f"and {strays} of {len(set(times))} readings are too far apart for a sensor; "
            f"set kind to {CGM} or {METER}",
            "kind",
            (METER, CGM),
        )

    def _listed(self, places: Iterable[int], with_values: bool = False) -> str:
        def shown(place: int) -> str:
            value = next((cells[place] for cells in self._rows if cells[place]), "")
            is_quoted = with_values and A_VALUE.fullmatch(value) and not NOT_TIME.search(self._names[place])
            return f'"{self._written[place]}"' + (f" ({value})" if is_quoted else "")

        return ", ".join(map(shown, islice(places, 25)))

    def _asking(self, message: str, option: str, places: Iterable[int]) -> UnreadableFile:
        return Question(
            f"line {self._line}: {message}", option, [self._written[place] for place in islice(places, 100)]
        )
