"""Rows of cells from a text table, however it was saved."""

import codecs
import csv
import io
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

DELIMITERS = ",;\t|"
MOST_TITLE_LINES = 50
MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)


class UnreadableFile(ValueError):
    """The message says where and why, in words for the person who brought the file."""


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]  # by header, in lower case; empty cells are left out

    def error(self, column: str, reason: str) -> UnreadableFile:
        return UnreadableFile(f"line {self.line}, {column}: {reason}")

    def number(self, column: str) -> float | None:
        text = self.cells.get(column)
        if text is None:
            return None
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
            raise self.error(column, f"the comma in {text!r} may mark thousands or decimals; write it without")
        if not NUMBER.fullmatch(text) or not math.isfinite(number := float(text.replace(",", "."))):
            raise self.error(column, f"{text[:40]!r} is not a number")
        return number


def decode(content: bytes) -> str:
    encoding = next((name for mark, name in MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:4]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise UnreadableFile(f"line {line}: the text is not UTF-8 or UTF-16; save the file as UTF-8") from None


def read_rows(content: bytes, required: Collection[str]) -> Iterator[Row]:
    """The rows under the first line that has all the required headers."""
    lines = io.StringIO(decode(content).rstrip("\x1a"), newline="").readlines()
    start, delimiter, headers = _find_header(lines, required)
    reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            line, cells = start + 1 + reader.line_num, [cell.strip() for cell in cells]
            if any(cells[len(headers) :]):
                raise UnreadableFile(f"line {line}: more cells than headers; is there a {delimiter!r} inside a value?")
            if any(cells) and [_header(cell) for cell in cells] != headers:
                yield Row(line, {header: cell for header, cell in zip(headers, cells, strict=False) if cell})
    except csv.Error as error:
        raise UnreadableFile(f"line {start + 1 + reader.line_num}: {error}") from error


def _find_header(lines: list[str], required: Collection[str]) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines[:MOST_TITLE_LINES]):
        for delimiter in DELIMITERS:
            headers = [_header(cell) for cell in line.split(delimiter)]
            if all(name in headers for name in required):
                if repeated := [name for name in headers if name and headers.count(name) > 1]:
                    raise UnreadableFile(f"line {number + 1}: the column {repeated[0]!r} is there twice")
                return number, delimiter, headers
    raise UnreadableFile(f"no header line with the columns {', '.join(required)}")


def _header(cell: str) -> str:
    """'Protein G', 'protein (g)' and 'protein_g' are one column."""
    return "_".join(re.findall(r"[^\W_]+", cell.casefold()))
