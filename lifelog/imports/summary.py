"""What an import adds, or would add: its dates, counts and totals."""

from array import array
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from math import nan
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from lifelog.diary.copies import time_of
from lifelog.diary.duplicates import Row
from lifelog.diary.history import Sorted
from lifelog.diary.record_types import BASAL_RATES, CARB_CORRECTIONS, GLUCOSE, INSULIN, MEALS, THERAPY, RecordType
from lifelog.imports.findings import CGM, Findings
from predictors.ledger.basal import KINDS, Rates, basal_between, basal_delivered
from predictors.timeline import to_minutes

TOTALS = ("bolus_units", "long_acting_units", "basal_units", "carbs_g")
MOST_REMEMBERED = 300_000


class Summary:
    def __init__(self) -> None:
        self.records = Counter[str]()
        self.duplicates = 0
        self._ends: list[datetime] = []
        self._sums: dict[str, float] = {}
        self._readings = Counter[str]()
        self._clashes = self._overruled = 0
        self._first_clash: datetime | None = None
        self._rates = array("d")  # the columns of Rates, row after row
        self._seen: set[int] = set()

    def without_repeats(self, record_type: RecordType, sorted_out: Sorted) -> Sorted:
        """For a preview, whose earlier batches are not in the diary to be compared with."""
        names = [name for name in record_type.content_fields if name != "time"]
        keys = [hash((record_type.route, row["time"], repr([row[name] for name in names]))) for row in sorted_out.new]
        new = [row for row, key in zip(sorted_out.new, keys, strict=True) if key not in self._seen]
        if len(self._seen) < MOST_REMEMBERED:
            self._seen.update(keys)
        return sorted_out._replace(new=new)

    def add(self, record_type: RecordType, rows: Sequence[Row], sorted_out: Sorted) -> None:
        new = sorted_out.new
        self.records[record_type.route] += len(new)
        self.duplicates += len(rows) - len(new)
        self._overruled += sorted_out.overruled
        self._clashes += len(sorted_out.clashes)
        self._first_clash = self._first_clash or next(iter(sorted_out.clashes), None)
        if record_type is not THERAPY:  # settings may be dated 1970
            times = [*self._ends, *map(time_of, rows)]
            self._ends = [min(times), max(times)]
        if record_type is GLUCOSE:
            sensor = [row["mg_dl"] for row in new if row["kind"] == CGM]
            self._readings.update(sensor_readings=len(sensor), fingersticks=len(new) - len(sensor))
            self._sum("mg_dl", sum(sensor))
            return
        for row in new:
            if record_type is INSULIN:
                self._sum(f"{row['kind']}_units", row["units"])
            elif record_type is BASAL_RATES:
                values = [
                    row["units_per_hour"],
                    row["duration_min"],
                    KINDS.index(row["kind"]),
                    row["percent"],
                    row["delivered_units"],
                ]
                self._rates.extend([to_minutes(row["time"]), *(nan if each is None else each for each in values)])
            elif record_type in (MEALS, CARB_CORRECTIONS):
                for item in row.get("items", [row]):
                    self._sum("carbs_g", item["carbs_g"])

    def _sum(self, name: str, amount: float | None) -> None:
        if amount is not None:
            self._sums[name] = self._sums.get(name, 0) + amount

    def _basal_units(self) -> float | None:
        """From the file's own rates, up to its last record or the end of its last timed rate."""
        rates = Rates.of(self._rates)
        if not len(rates):
            return None
        own_ends = rates.time_min + np.nan_to_num(rates.duration_min)
        edges = np.array([rates.time_min.min(), max(own_ends.max(), to_minutes(self._ends[1]))])
        (units,), (known_min,) = basal_between(basal_delivered(rates, [], *edges), edges)
        return float(units) if known_min else None

    def notes(self, zone: ZoneInfo) -> list[str]:
        notes = []
        if self._first_clash:
            notes.append(
                f"{self._clashes:,} sensor readings differ from another of the same moment, first on "
                f"{self._first_clash.astimezone(zone):%Y-%m-%d at %H:%M}: a clock went back, or there were two "
                "sensors. None was dropped. If you travelled, check timezone."
            )
        if self._overruled:
            notes.append(
                f"{self._overruled:,} of the duplicates were edited or deleted in the diary after this file was "
                "made. The diary's version stands."
            )
        if self.records[THERAPY.route]:
            notes.append("The newest therapy settings stay in force until they are changed. Check them in Settings.")
        return notes

    def result(self, findings: Findings) -> dict[str, Any]:
        first, last = [each.isoformat() for each in self._ends] or (None, None)
        count = self._readings["sensor_readings"]
        self._sum("basal_units", self._basal_units())
        return {
            "tables": findings.tables,
            "first": first,
            "last": last,
            "records": +self.records,
            "duplicates": self.duplicates,
            "sensor_readings": count,
            "fingersticks": self._readings["fingersticks"],
            "mean_mg_dl": round(self._sums["mg_dl"] / count, 1) if count else None,
            **{name: round(self._sums[name], 3) if name in self._sums else None for name in TOTALS},
        }
