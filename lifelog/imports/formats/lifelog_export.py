"""Lifelog's own export: a line that names the format, then a JSON object on each line."""

from collections.abc import Iterable
from typing import Any

from lifelog.diary.record_types import RECORD_TYPES
from lifelog.imports.errors import BadValue, UnreadableFile
from lifelog.imports.findings import Findings
from lifelog.ownership.export import END, FORMAT_NAME, FORMAT_VERSION
from lifelog.ownership.sections import SECTIONS

BY_ROUTE = {record_type.route: record_type for record_type in RECORD_TYPES}


def recognises(document: dict[str, Any]) -> bool:
    return document.get("format") == FORMAT_NAME


def read(documents: Iterable[tuple[int, Any]], into: Findings) -> None:
    is_whole = False
    for line, document in documents:
        is_whole = isinstance(document, dict) and document.get("type") == END
        if isinstance(document, dict) and recognises(document):
            _check_version(document.get("version"))
        elif not is_whole:
            with into.row(line):
                _item(document, into)
    if not is_whole:
        raise UnreadableFile("the export is cut short; download it again")


def _check_version(version: object) -> None:
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise UnreadableFile(f"this server reads exports up to version {FORMAT_VERSION}; upgrade it to read this one")


def _item(document: Any, into: Findings) -> None:
    if not isinstance(document, dict) or not isinstance(data := document.get("data"), dict):
        raise BadValue("not an object with type and data")
    kind = str(document.get("type"))
    if kind in BY_ROUTE:
        into.add(BY_ROUTE[kind], into.dates.read(str(data.get("time"))), data)
    elif kind in SECTIONS:
        into.extra(kind, data)
    else:
        raise BadValue("a type that this server does not know", kind)
