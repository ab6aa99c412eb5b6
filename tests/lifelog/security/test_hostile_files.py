"""Small files that ask for a great deal, each read in a process that has little memory to spare."""

import gzip
import io
import multiprocessing
import resource
from random import Random

import psutil
import pytest

from lifelog.accounts.models import Patient
from lifelog.imports.errors import UnreadableFile
from lifelog.imports.files.sources import Source
from lifelog.imports.options import Options
from lifelog.imports.reading import Reading
from lifelog.imports.spool import Spool
from tests.fuzz.targets import SHEET_PART, WORKBOOK_PARTS
from tests.lifelog.imports.uploads import zipped

MIB = 2**20
SPARE_BYTES = 256 * MIB
HEADER = b"time,glucose (mg/dL)\n"
NAMESPACE = b'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
ONE = b"<c><v>1</v></c>"
ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))


def book(rows, text=b"a"):
    sheet = b"<worksheet %s><sheetData>%s</sheetData></worksheet>" % (NAMESPACE, rows)
    strings = b"<sst %s><si><t>%s</t></si></sst>" % (NAMESPACE, text)
    return zipped(WORKBOOK_PARTS | {SHEET_PART: sheet, "xl/sharedStrings.xml": strings})


def repeating(text_bytes, rows):
    return book(b'<row><c t="s"><v>0</v></c></row>' * rows, Random(0).randbytes(text_bytes // 2).hex().encode())


HOSTILE = {
    "a gzip bomb": (lambda: gzip.compress(b"0" * MIB) * 100, "200 times its size"),
    "a zip bomb": (lambda: zipped({"a.csv": b"0" * 20 * MIB}), "200 times its size"),
    "nested archives": (lambda: gzip.compress(zipped({"a.zip": zipped({"a.csv": "a"})})), "nested more than 2"),
    "nested JSON": (lambda: b'{"a":' * 100_000, "nested"),
    "a long JSON document": (lambda: b'{"a": [' + b"{}," * 2 * MIB, "over 4 MiB"),
    "nested XML": (lambda: b"<HealthData>" + b"<a>" * 100_000, "nested more than 32"),
    "XML entities": (
        lambda: f'<!DOCTYPE HealthData [<!ENTITY e0 "a">{ENTITIES}]><HealthData a="&e10;"/>'.encode(),
        "XML",
    ),
    "a long line": (lambda: HEADER + b"1" * 5 * MIB, "longer than 4 MiB"),
    "wide lines": (lambda: HEADER + (b"1" + b"," * 100_000 + b"1\n") * 3, "more cells than headers"),
    "a far-off cell": (lambda: book(b'<row><c r="XFD1048576"><v>1</v></c></row>'), "5,000,000 cells"),
    "a far-off cell with no name": (
        lambda: book(b"<row>%s</row>%s<row>%s</row>" % (ONE * 16_000, b"<row/>" * 10**6, ONE)),
        "as CSV",
    ),
    "one text in many cells": (lambda: repeating(MIB, 100_000), "as CSV"),
    "one text in some cells": (lambda: repeating(MIB, 140), "as CSV"),
}


def refusal_under_the_cap(content):
    def read(pipe):
        cap = psutil.Process().memory_info().vms + SPARE_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
        try:
            Reading(Source.of_bytes(content), Options("UTC"), Spool(Patient(), io.BytesIO()), lambda _: None).read()
        except UnreadableFile as refusal:
            pipe.send(str(refusal))

    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=read, args=[theirs])
    process.start()
    process.join()
    return ours.recv() if ours.poll() else f"no refusal, and exit code {process.exitcode}"


@pytest.mark.parametrize("case", HOSTILE)
def test_a_hostile_file_is_refused_with_the_reason(case):
    content, reason = HOSTILE[case]
    assert reason in refusal_under_the_cap(content())
