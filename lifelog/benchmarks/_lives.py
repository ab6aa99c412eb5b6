"""Simulated histories as the rows that a phone would send."""

from datetime import datetime, timedelta
from functools import cache
from typing import Any

import numpy as np

from lifelog.diary.record_types import GLUCOSE, INSULIN, MEALS, RecordType
from simulation.daily_life import SimulatedDays, simulate_days
from simulation.units import MINUTES_PER_DAY as DAY
from simulation.virtual_patient import VIRTUAL_PATIENTS

DAYS = 14
BODIES = len(VIRTUAL_PATIENTS.weight_kg)


@cache
def _days(body: int) -> SimulatedDays:
    return simulate_days(patient=body, days=DAYS + 2, seed=body)


class Life:
    """Two weeks up to `end`, and the glucose that follows. Each number ends at another time of its day."""

    def __init__(self, number: int, end: datetime) -> None:
        self.days, self.end = _days(number % BODIES), end
        self.end_min = DAYS * DAY + 205 * number % DAY

    def history(self, fortnights_ago: int = 0) -> dict[RecordType, list[dict[str, Any]]]:
        days, end = self.days, self.end - timedelta(days=DAYS * fortnights_ago)
        readings = zip(days.reading_times_min.tolist(), days.readings_mg_dl.tolist(), strict=True)
        events: dict[RecordType, list[tuple[float, dict[str, Any]]]] = {
            MEALS: [(meal.time_min, {"items": [{"carbs_g": meal.carbs_g}]}) for meal in days.meals],
            INSULIN: [(dose.time_min, {"units": dose.units, "kind": dose.kind}) for dose in days.doses if dose.units],
            GLUCOSE: [(at, {"mg_dl": mg_dl}) for at, mg_dl in readings],
        }
        return {
            record_type: [
                {"time": (end - timedelta(minutes=self.end_min - at)).isoformat(), **row}
                for at, row in rows
                if 0 <= self.end_min - at < DAYS * DAY
            ]
            for record_type, rows in events.items()
        }

    def reading(self, time: datetime) -> dict[str, Any]:
        at_min = self.end_min + (time - self.end) / timedelta(minutes=1)
        mg_dl = np.interp(at_min, self.days.reading_times_min, self.days.readings_mg_dl)
        return {"time": time.isoformat(), "mg_dl": round(float(mg_dl))}
