from collections.abc import Iterable
from typing import Any

from lifelog.imports.errors import BadValue
from lifelog.imports.findings import METER, SENSOR, Findings
from lifelog.imports.numbers import number
from lifelog.imports.tables import header_name
from lifelog.imports.units import unit_in
from simulation.insulin import BOLUS, LONG_ACTING
from simulation.units import MMOL_L

READING_KINDS = {"cbg": SENSOR, "smbg": METER}
RECORD_TYPES = {*READING_KINDS, "bolus", "wizard", "basal", "food", "insulin", "physicalactivity"}
OTHER_TYPES = {"deviceevent", "pumpsettings", "cgmsettings", "upload", "dosingdecision"}
MS_PER_MIN = 60_000
MINUTES_IN = {"seconds": 1 / 60, "minutes": 1, "hours": 60}


def recognises(document: dict[str, Any]) -> bool:
    return header_name(str(document.get("type"))) in RECORD_TYPES | OTHER_TYPES and "time" in document


def read(documents: Iterable[tuple[int, Any]], into: Findings) -> None:
    for line, document in documents:
        with into.row(line):
            if not isinstance(document, dict):
                raise BadValue("not a JSON object")
            if (kind := header_name(str(document.get("type")))) in RECORD_TYPES:
                _record(kind, document, into)


def _record(kind: str, document: dict[str, Any], into: Findings) -> None:
    time = into.dates.read(str(document.get("time") or ""))
    if time.tzinfo is None:
        raise BadValue("a Tidepool time with no offset", document["time"])
    if kind in READING_KINDS:
        unit = unit_in(str(document.get("units"))) or MMOL_L
        into.glucose(time, _out_of_range(document) or document.get("value"), unit, READING_KINDS[kind])
    elif kind == "bolus":
        into.dose(time, document.get("normal"), document.get("extended"))
    elif kind == "wizard":  # its bolus is also listed on its own
        into.meal(time, document.get("carbInput"))
    elif kind == "basal":
        rate = 0 if header_name(str(document.get("deliveryType"))) == "suspend" else document.get("rate")
        duration_ms = number(document.get("duration"))
        into.basal_rate(time, rate, None if duration_ms is None else duration_ms / MS_PER_MIN)
    elif kind == "food":
        carbs = _inside(document, "nutrition", "carbohydrate", "net")
        into.meal(time, carbs, str(document.get("name") or ""), was_eaten=True)
    elif kind == "insulin":
        is_long = _inside(document, "formulation", "simple", "actingType") in ("long", "intermediate")
        into.dose(time, _inside(document, "dose", "total"), kind=LONG_ACTING if is_long else BOLUS)
    else:
        length = number(_inside(document, "duration", "value")) or 0
        scale = MINUTES_IN.get(str(_inside(document, "duration", "units")), 0)
        into.exercise(time, length * scale, str(document.get("name") or ""))


def _out_of_range(document: dict[str, Any]) -> str | None:
    annotations = document.get("annotations")
    for each in annotations if isinstance(annotations, list) else []:
        if str(_inside(each, "code")).endswith("out-of-range") and each.get("value") in ("low", "high"):
            return str(each["value"])
    return None


def _inside(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value
