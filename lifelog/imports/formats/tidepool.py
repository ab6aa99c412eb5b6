import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import Any

from lifelog.imports.errors import BadValue
from lifelog.imports.findings import CGM, METER, Findings
from lifelog.imports.numbers import number
from lifelog.imports.tables import header_name
from lifelog.imports.therapy import BASAL, CARB_RATIO, MS_PER_MIN, SENSITIVITY, Settings
from lifelog.imports.units import unit_in
from simulation.insulin import BOLUS, LONG_ACTING
from simulation.units import MMOL_L

READING_KINDS = {"cbg": CGM, "smbg": METER}
RECORD_TYPES = {*READING_KINDS, "bolus", "wizard", "basal", "food", "insulin", "physicalactivity", "pumpsettings"}
OTHER_TYPES = {"deviceevent", "cgmsettings", "upload", "dosingdecision"}
SCHEDULES = {
    BASAL: ("basalSchedule", "basalSchedules", "rate"),
    SENSITIVITY: ("insulinSensitivity", "insulinSensitivities", "amount"),
    CARB_RATIO: ("carbRatio", "carbRatios", "amount"),
}
MOST_NESTED_CHARS = 50_000
MINUTES_IN = {"seconds": 1 / 60, "minutes": 1, "hours": 60}


def recognises(document: dict[str, Any]) -> bool:
    return header_name(str(document.get("type"))) in RECORD_TYPES | OTHER_TYPES and "time" in document


def read(documents: Iterable[tuple[int, Any]], into: Findings) -> None:
    for line, document in documents:
        with into.row(line):
            if not isinstance(document, dict):
                raise BadValue("not a JSON object")
            if (kind := header_name(str(document.get("type")))) in RECORD_TYPES:
                time = into.dates.read(str(document.get("time") or ""))
                if time.tzinfo is None:
                    raise BadValue("a Tidepool time with no offset", document["time"])
                add_record(kind, time, document, into)


def add_record(kind: str, time: datetime, document: dict[str, Any], into: Findings, usual_unit: str = MMOL_L) -> None:
    if kind in READING_KINDS:
        unit = unit_in(str(document.get("units"))) or usual_unit
        into.glucose(time, _out_of_range(document) or document.get("value"), unit, READING_KINDS[kind])
    elif kind == "bolus":
        into.dose(time, document.get("normal"), automatic=str(document.get("subType")).casefold() == "automated")
        into.dose(time, document.get("extended"), duration_min=_minutes(document))
    elif kind == "wizard":  # its bolus is also listed on its own
        into.meal(time, document.get("carbInput"))
    elif kind == "basal":
        _basal(time, document, into)
    elif kind == "food":
        carbs = _inside(document, "nutrition", "carbohydrate", "net")
        into.meal(time, carbs, str(document.get("name") or ""), was_eaten=True)
    elif kind == "insulin":
        is_long = _inside(document, "formulation", "simple", "actingType") in ("long", "intermediate")
        product = _inside(document, "formulation", "simple", "brand") or _inside(document, "formulation", "name")
        units = _inside(document, "dose", "total")
        into.dose(time, units, kind=LONG_ACTING if is_long else BOLUS, product=str(product or ""))
    elif kind == "pumpsettings":
        _settings(document).report(time, into)
    else:
        length = number(_inside(document, "duration", "value")) or 0
        scale = MINUTES_IN.get(str(_inside(document, "duration", "units")), 0)
        into.exercise(time, length * scale, str(document.get("name") or ""))


def _minutes(document: dict[str, Any]) -> float | None:
    duration_ms = number(document.get("duration"))
    return None if duration_ms is None else duration_ms / MS_PER_MIN


def _basal(time: datetime, document: dict[str, Any], into: Findings) -> None:
    """Each is a stretch as it really ran. A temporary one may give only its share of the schedule."""
    rate = 0 if header_name(str(document.get("deliveryType"))) == "suspend" else document.get("rate")
    share = number(document.get("percent")) if rate is None else None
    into.basal_rate(time, rate, _minutes(document), percent=None if share is None else round(100 * share, 3))


def _settings(document: dict[str, Any]) -> Settings:
    """A pump has one schedule of each kind, or several by name."""
    settings, active = Settings(), str(document.get("activeSchedule"))
    for schedule, (one, several, amount) in SCHEDULES.items():
        parts = _inside(document, several, active) or _inside(document, one)
        for part in parts if isinstance(parts, list) else []:
            value = _inside(part, amount)
            settings.add(schedule, _inside(part, "start"), value)
            # Tidepool converts to mmol/L, with long decimals, but may leave the pump's own unit beside it.
            if schedule == SENSITIVITY and settings.unit != MMOL_L:
                is_converted = isinstance(value, float) and round(value, 2) != value
                settings.unit = MMOL_L if is_converted else unit_in(str(_inside(document, "units", "bg")))
    return settings


def _out_of_range(document: dict[str, Any]) -> str | None:
    annotations = document.get("annotations")
    for each in annotations if isinstance(annotations, list) else []:
        if str(_inside(each, "code")).endswith("out-of-range") and each.get("value") in ("low", "high"):
            return str(each["value"])
    return None


def _inside(value: Any, *keys: str) -> Any:
    for key in keys:
        value = _unfolded(value.get(key)) if isinstance(value, dict) else None
    return value


def _unfolded(value: Any) -> Any:
    """In a sheet, or after a trip through one, a nested object is text."""
    if not (isinstance(value, str) and value.startswith(("{", "[")) and len(value) < MOST_NESTED_CHARS):
        return value
    with suppress(ValueError, RecursionError):
        return json.loads(value.replace("'", '"'))
    return None
