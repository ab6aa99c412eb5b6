"""JSON documents one at a time, from an array or from one on each line."""

import json
import re
from collections.abc import Iterator
from typing import IO, Any

from lifelog.api.parsing import is_deeper
from lifelog.imports import limits
from lifelog.imports.errors import UnreadableFile

BLOCK_CHARS = 256 * 1024
BETWEEN = re.compile(r"[\s,\ufeff\x1a]*")
WRAPPER = re.compile(r'\{\s*(?:"status"\s*:\s*\d+\s*,\s*)?"(?:result|data|entries|treatments)"\s*:\s*\[')
WRAPPER_END = re.compile(r"\]\s*\}")
TOO_DEEP = f"the JSON is nested more than {limits.NESTING_DEPTH} deep"


def read_documents(stream: IO[str]) -> Iterator[tuple[int, Any]]:
    """Each document, with the line that it starts on."""
    decode = json.JSONDecoder(strict=False).raw_decode
    text, place, line, in_array, at_end = "", 0, 1, False, False
    wanted = BLOCK_CHARS
    while True:
        if not at_end and len(text) - place < wanted:
            block = stream.read(2 * wanted)
            text, place, at_end = text[place:] + block, 0, not block
            continue
        if between := BETWEEN.match(text, place).group():  # type: ignore[union-attr]
            place, line = place + len(between), line + between.count("\n")
            continue
        if place == len(text):
            if in_array:
                raise UnreadableFile(f"line {line}: the JSON is cut short; download it again")
            return
        if text[place] == ("]" if in_array else "["):
            closing = WRAPPER_END.match(text, place)
            in_array, end = not in_array, closing.end() if closing else place + 1
        elif not in_array and (wrapper := WRAPPER.match(text, place)):
            in_array, end = True, wrapper.end()
        else:
            try:
                document, end = decode(text, place)
            except RecursionError:
                raise UnreadableFile(f"line {line}: {TOO_DEEP}") from None
            except ValueError as error:
                if not at_end and wanted < limits.ITEM_CHARS:
                    wanted *= 2  # it may only be longer than what has been read
                    continue
                raise _not_json(error, text, place, line) from None
            brackets = text.count("{", place, end) + text.count("[", place, end)
            if brackets > limits.NESTING_DEPTH and is_deeper(document, than=limits.NESTING_DEPTH):
                raise UnreadableFile(f"line {line}: {TOO_DEEP}")
            yield line, document
        place, line = end, line + text.count("\n", place, end)


def _not_json(error: ValueError, text: str, place: int, line: int) -> UnreadableFile:
    if not isinstance(error, json.JSONDecodeError):
        return UnreadableFile(f"line {line}: a number in the JSON is too long")
    if len(text) - place >= limits.ITEM_CHARS and (error.pos - place >= limits.ITEM_CHARS or "Unterm" in error.msg):
        return UnreadableFile(f"line {line}: one JSON document is over {limits.ITEM_CHARS // limits.MIB} MiB")
    line += text.count("\n", place, error.pos)
    return UnreadableFile(f"line {line}: the JSON is broken or cut short ({error.msg})")
