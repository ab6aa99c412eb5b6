"""What must hold for any bytes: a parser gives a result or its own refusal, never another error."""

import io
import re
import zipfile
from contextlib import suppress
from datetime import UTC, datetime

from django.http import QueryDict
from fitdecode.utils import compute_crc

from lifelog.accounts.models import Patient
from lifelog.diary.record_types import RECORD_TYPES
from lifelog.imports.errors import UnreadableFile
from lifelog.imports.files.sources import Source
from lifelog.imports.options import Options
from lifelog.imports.reading import Reading
from lifelog.imports.spool import Spool
from lifelog.nightscout.filters import parse_filter
from lifelog.nightscout.values import BadRequest
from tests.lifelog.imports import samples
from tests.lifelog.imports.uploads import workbook, zipped

ZONE = "Europe/Berlin"
TEXTS = [
    *(samples.DEXCOM, samples.LIBRE, samples.CARELINK, samples.TANDEM, samples.MYSUGR, samples.XDRIP, samples.LOG),
    *(samples.SHEET, samples.TIDEPOOL, samples.NIGHTSCOUT, samples.APPLE, *samples.GLOOKO_FILES.values()),
    '{"format": "lifelog-export", "version": 1}\n'
    '{"type": "glucose", "data": {"time": "2024-01-20T07:00:00Z", "mg_dl": 99}}\n'
    '{"type": "meals", "data": {"time": "2024-01-20T07:00:00Z", "items": [{"carbs_g": 9, "grams": 2}]}}\n'
    '{"type": "end"}',
    '[{"defaultProfile": "A", "startDate": "2024-01-01T00:00:00Z", "store": {"A": {"timezone": "UTC", "basal": '
    '[{"time": "00:00", "value": 0.8}]}}}, {"eventType": "Temp Basal", "created_at": "2024-01-20T07:12:00Z", '
    '"percent": -50, "duration": 30}]',
]
WORKBOOK = workbook([["time", "glucose (mg/dL)"], [datetime(2024, 1, 20, 8), 112], [datetime(2024, 1, 20, 9), "LO"]])
with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as _book:
    WORKBOOK_PARTS = {name: _book.read(name) for name in _book.namelist() if "theme" not in name}
SHEET_PART = "xl/worksheets/sheet2.xml"
FILES = [*(text.encode() for text in TEXTS), samples.FIT, samples.GLOOKO, WORKBOOK, WORKBOOK_PARTS[SHEET_PART]]
QUERIES = [
    b"find[date][$gte]=1705734000000&find[dateString][$lt]=2024-01-20T08:00:00+01:00&count=10",
    b"find[created_at][$gte]=2024-01&find[eventType][$regex]=/^meal.*bolus$|\\d/i&find[carbs][$exists]=true",
    b"find[$or][0][sgv][$in][]=100&find[$or][1][pump.clock][$ne]=x&find[_id]=65ab00000000000000000000",
    b"find[$and][0][startDate][$lte]=9999-12-31T23:59:59Z&find[notes]=/a\\.b/&find[isValid][$nin]=false",
]
DOCUMENTS = [
    {"date": 1705734000000, "dateString": "2024-01-20T07:00:00Z", "sgv": 112, "pump": {"clock": 1.5}, "isValid": True},
    {"created_at": "2024-01-20T07:12:00", "eventType": "Meal Bolus", "notes": "a.b", "carbs": None, "date": [10**30]},
]


AWKWARD = (
    rb"""nan NaN inf Infinity 1e308 -1e308 1e-320 0 -1 0.0001 99999999999999999999 4294967296 null true [] {} [[]]
    [{}] ""
    0001-01-01 9999-12-31 0001-01-01T00:00:00+23:59 9999-12-31T23:59:59Z 0001 9999 24 60 +2359 2024-03-31T02:30:00
    2024-10-27T02:30:00 PM \u0000 \ud800 "\u0000" mmol/L %00 %C2%B2 %5C %0A .* $regex $gt $in date sysTime identifier
    utf-16 rot13 &#0; " , ; XFD1048576"""
).split() + [each.encode() for each in ("", "\0", "\n", "²", "٣", "İ", "\ufeff", "9" * 400, "9" * 5000)]
PIECES = [
    re.compile(each)
    for each in (rb"\d+", rb"[\w.$]+", rb'[^,;"=&<>\n]+', rb'"[^"\n]*"', rb"{[^{}]*}|\[[^][]*]", rb".*\n")
]


def damaged(content, random):
    """With one number, word, cell or line replaced by something awkward, or by another."""
    pieces = list(random.choice(PIECES).finditer(content))
    if not pieces:
        return content
    start, end = random.choice(pieces).span()
    return content[:start] + random.choice([*[random.choice(AWKWARD)] * 3, random.choice(pieces)[0]]) + content[end:]


def read_file(content):
    """Returns the rows that would be stored, which must all be fit to store."""
    if content.startswith(b"<worksheet"):  # checksums would keep every change from these two readers
        content = zipped(WORKBOOK_PARTS | {SHEET_PART: content})
    elif content[8:12] == b".FIT":
        content = content[:-2] + compute_crc(content[:-2]).to_bytes(2, "little")
    spool = Spool(Patient(timezone=ZONE), io.BytesIO())
    try:
        Reading(Source.of_bytes(content), Options(ZONE), spool, lambda share: None).read()
    except UnreadableFile:
        return []
    rows = [row for kind in RECORD_TYPES for batch in spool.batches(kind.route) for row in batch]
    for row in rows:
        assert datetime(1900, 1, 1, tzinfo=UTC) < row["time"].astimezone(UTC) < datetime(2200, 1, 1, tzinfo=UTC)
        assert 20 <= row.get("mg_dl", 100) <= 1000
        assert 0 < row.get("units", 1) <= 300
        assert all(value == value for value in row.values())
        assert not any(b"\0" in value.encode() for value in row.values() if isinstance(value, str))
    return rows


def read_query(content):
    for collection in ("entries", "treatments", "profile"):
        with suppress(BadRequest):
            wanted = parse_filter(QueryDict(content[:900]).lists(), collection)
            assert "\0" not in (wanted.document_id or "")
            for document in DOCUMENTS:
                assert all(test(document) in (True, False) for test in wanted.tests)
