"""Text, whichever encoding it was saved in."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import charset_normalizer

from lifelog.imports import limits
from lifelog.imports.files.sources import Source

UTF_8, WESTERN = "utf-8-sig", "cp1252"
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, UTF_8),
]
CODE_PAGES = [*(f"cp{number}" for number in range(1250, 1259)), "cp874", "cp932", "gbk", "cp949", "cp950"]
ENCODINGS = ["utf-8", "utf-16", "mac-roman", *CODE_PAGES]
SAMPLE_BYTES = 20_000
NOT_ASCII = re.compile(rb"[ A-Za-z]{0,30}[\x80-\xff][^\r\n,;\t\"]{0,200}")


def marked_encoding(start: bytes) -> str | None:
    """The encoding, where the first bytes leave no doubt."""
    if marked := next((name for mark, name in MARKS if start.startswith(mark)), None):
        return marked
    if b"\0" in start[:4]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return None


def first_text(source: Source) -> str:
    """Enough of the start to tell what kind of file it is."""
    return source.start.decode(marked_encoding(source.start) or UTF_8, "replace").lstrip("\ufeff \t\r\n")


def find_encoding(source: Source, chosen: str = "") -> tuple[str, str]:
    """The encoding, and a note for the user if it had to be judged."""
    if known := marked_encoding(source.start) or chosen:
        return known, ""
    sample = _text_that_is_not_utf8(source)
    if sample is None:
        return UTF_8, ""
    as_utf8 = sample.decode("utf-8", "replace")
    if sum(letter > "\x7f" for letter in as_utf8) > 4 * as_utf8.count("\ufffd"):
        return UTF_8, "Some bytes are not UTF-8, and stand as \ufffd in the text."
    encoding = _code_page(sample)
    return encoding, f"The text is not UTF-8 and was read as {encoding}. If letters look wrong, set encoding."


@contextmanager
def open_text(source: Source, encoding: str, watched: bool = True) -> Iterator[IO[str]]:
    with source.watched() if watched else source.open() as stream:
        yield io.TextIOWrapper(stream, encoding, errors="replace", newline=None)


def _text_that_is_not_utf8(source: Source) -> bytes | None:
    decoder, is_utf8 = codecs.getincrementaldecoder("utf-8")(), True
    pieces: dict[bytes, None] = {}
    with source.open() as stream:
        while block := stream.read(limits.MIB):
            source.on_read(0)  # no progress, but a sign of life
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                is_utf8 = False
            is_full = sum(map(len, pieces)) > SAMPLE_BYTES
            if is_full and not is_utf8:
                break
            if not is_full and not block.isascii():
                lines = b"\n".join(line for line in block.splitlines() if not line.isascii())
                pieces.update(dict.fromkeys(NOT_ASCII.findall(lines[: 10 * SAMPLE_BYTES])))
    return None if is_utf8 and not decoder.getstate()[0] else b"\n".join(pieces)


def _code_page(sample: bytes) -> str:
    # Western words have an accent here and there; other scripts fill whole words with high bytes.
    high, in_runs = len(re.findall(rb"[\x80-\xff]", sample)), sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    inside_words = re.search(rb"[\x81\x8d\x8f\x90\x9d]|[a-z][\x9f\xb3\xb9\xbf]", sample)  # Polish and Czech letters
    if in_runs < high / 4:
        return "cp1250" if inside_words else WESTERN
    best = charset_normalizer.from_bytes(sample, cp_isolation=CODE_PAGES).best()
    return best.encoding if best else WESTERN
