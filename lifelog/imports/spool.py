"""Checked records on their way to the diary, in a temporary file, so that memory does not grow with the upload."""

import pickle
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import IO

from rest_framework.exceptions import ValidationError

from lifelog.accounts.models import Patient
from lifelog.api.problems import field_errors
from lifelog.diary.history import ROWS_PER_TRANSACTION, HistoryChecker
from lifelog.diary.record_types import RECORD_TYPES, RecordType
from lifelog.imports.errors import BadValue, printable
from lifelog.imports.findings import Fields

EXTRAS_PER_BATCH = 100
OUTSIDE = re.compile(r"(\S+) is (outside .*?/d?L)")


class Spool:
    def __init__(self, patient: Patient, file: IO[bytes], on_batch: Callable[[], None] = lambda: None) -> None:
        self._file, self._on_batch = file, on_batch
        self._checkers = {each.route: HistoryChecker(patient, each) for each in RECORD_TYPES}
        self._waiting: dict[str, list[Fields]] = defaultdict(list)
        self._places: dict[str, list[int]] = defaultdict(list)
        self.rows = 0

    def keep(self, record_type: RecordType, fields: Fields) -> None:
        try:
            self._add(record_type.route, self._checkers[record_type.route](fields), ROWS_PER_TRANSACTION)
        except ValidationError as error:
            first = next(field_errors(error.detail))
            if outside := OUTSIDE.match(first.detail):  # one reason, whatever the value
                raise BadValue(f"glucose {outside[2]}", outside[1]) from None
            raise BadValue(printable(f"{record_type.route}, {first}")[:200]) from None

    def keep_extra(self, section: str, fields: Fields) -> None:
        self._add(section, fields, EXTRAS_PER_BATCH)

    def clear(self) -> None:
        self._waiting.clear()
        self._places.clear()
        self.rows = self._file.truncate(self._file.seek(0))

    def batches(self, name: str) -> Iterator[list[Fields]]:
        """Of a route or a section, in the order kept."""
        for place in self._places[name]:
            self._file.seek(place)
            yield pickle.load(self._file)  # written below, and never seen outside this process
        if self._waiting[name]:
            yield self._waiting[name]

    def _add(self, name: str, row: Fields, batch_size: int) -> None:
        self.rows += 1
        self._waiting[name].append(row)
        if len(self._waiting[name]) == batch_size:
            self._places[name].append(self._file.tell())
            pickle.dump(self._waiting.pop(name), self._file)
            self._on_batch()
