"""A program of its own, with its memory capped: a workbook comes in, and its sheets go out as lines of JSON.

A small workbook can ask for any amount of memory, and the library then aborts the process that it runs in.
This imports nothing of Lifelog's, so that it starts at once.
"""

import json
import resource
import sys
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

HALF_SECOND = timedelta(milliseconds=500)
MOST_CPU_S = 30  # the import's lease is not renewed meanwhile


def main(memory_bytes: int, output_bytes: int) -> None:
    """Each sheet is its name and then its rows. A fault is an object."""
    caps = {resource.RLIMIT_AS: memory_bytes, resource.RLIMIT_FSIZE: output_bytes, resource.RLIMIT_CPU: MOST_CPU_S}
    for kind, cap in (caps | {resource.RLIMIT_CORE: 0}).items():
        with suppress(ValueError):  # there is a lower one already
            resource.setrlimit(kind, (cap, cap))
    try:
        workbook = CalamineWorkbook.from_filelike(sys.stdin.buffer)
        for name in workbook.sheet_names:
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            # Midnight comes back as a bare date, which only its column can tell from a date with no time.
            with_times = {column for row in rows for column, cell in enumerate(row) if isinstance(cell, datetime)}
            print(json.dumps(name))
            for row in rows:
                cells = [_text(cell, column in with_times) for column, cell in enumerate(row)]
                print(json.dumps(cells, separators=(",", ":")))
    except CalamineError as error:
        print(json.dumps({"fault": str(error)}))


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


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
