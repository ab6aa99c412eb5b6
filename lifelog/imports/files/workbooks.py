"""The sheets of an xlsx workbook, as the text that a CSV of them would hold."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import IO, Any

from python_calamine import CalamineError, CalamineWorkbook

from lifelog.imports import limits
from lifelog.imports.errors import UnreadableFile
from lifelog.imports.files.sources import Source, open_zip

CELL_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,7})(\d{1,10})["']""")
HALF_SECOND = timedelta(milliseconds=500)


def sheets_of(source: Source) -> Iterator[tuple[str, list[list[str]]]]:
    with source.open() as stream:
        _check_size(stream)
        stream.seek(0)
        try:
            workbook = CalamineWorkbook.from_filelike(stream)
            for name in workbook.sheet_names:
                yield name, _as_text(workbook.get_sheet_by_name(name).to_python(skip_empty_area=False))
        except CalamineError as error:
            raise UnreadableFile(f"the workbook cannot be opened: {error}") from error


def _check_size(stream: IO[bytes]) -> None:
    archive = open_zip(stream)
    if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
        most = limits.WORKBOOK_UNPACKED_BYTES // limits.MIB
        raise UnreadableFile(f"the workbook unpacks to more than {most} MiB; save it as CSV")
    # A sheet is loaded as a full rectangle, so one far-off cell in a tiny file can ask for gigabytes.
    for entry in archive.infolist():
        letters, rows = set(), 0
        for place in CELL_PLACE.finditer(archive.read(entry)):
            letters.add(place[1])
            rows = max(rows, int(place[2]))
        if rows * max(map(_column_number, letters), default=0) > limits.WORKBOOK_CELLS:
            raise UnreadableFile(f"a sheet spans more than {limits.WORKBOOK_CELLS:,} cells; save it as CSV")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _as_text(rows: list[list[Any]]) -> list[list[str]]:
    # Midnight comes back as a bare date, which only its column can tell from a date with no time.
    with_times = {column for row in rows for column, cell in enumerate(row) if isinstance(cell, datetime)}
    for row in rows:
        row[:] = [_text(cell, column in with_times) for column, cell in enumerate(row)]
    return rows


def _text(cell: Any, has_time: bool) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime):  # stored as a fraction of a day, so 08:00 may be 07:59:59.999
        return (min(cell, datetime(9999, 1, 1)) + HALF_SECOND).isoformat(timespec="seconds")
    if isinstance(cell, date):
        return f"{cell}T00:00:00" if has_time else str(cell)
    if isinstance(cell, time):
        return f"{datetime.combine(date.min, cell) + HALF_SECOND:%H:%M:%S}"
    return str(cell).strip()
