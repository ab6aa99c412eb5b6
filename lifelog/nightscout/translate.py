"""What a Nightscout document means for the diary. Live uploads and files share this; it touches no database."""

import json
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from typing import Any, NamedTuple

from lifelog.diary import limits
from lifelog.nightscout.basal_schedule import scheduled_rates
from lifelog.nightscout.values import (
    ACTIVITY,
    DEVICE_STATUS,
    ENTRIES,
    PROFILE,
    TREATMENTS,
    Json,
    Unusable,
    amount,
    is_mmol,
    number,
    text,
    time_of,
)
from simulation.insulin import BOLUS, LONG_ACTING, MEALTIME_CURVES, PRODUCTS, product_key
from simulation.units import to_mg_dl

HEART_RATE, STEP_TOTAL = "hr-bpm", "steps-total"
SENSOR_LIMIT_FLAGS = {39.0: "low", 401.0: "high", 501.0: "high"}
HIGHEST_MMOL_L = 35
NOTE_EVENTS = ("", "<none>", "Note", "Announcement", "Question")
OVERRIDES_AS_EXERCISE = ("trio", "iaps")  # these upload a change of their dosing settings as "Exercise"
MOST_INJECTIONS = 10


class DiaryRow(NamedTuple):
    route: str  # a record type's
    row: Json  # as that route takes it, not yet validated


def collection_of(document: Json) -> str | None:
    """For a file, which does not say what it was exported from."""
    if "store" in document or "defaultProfile" in document:
        return PROFILE
    if document.get("type") in (HEART_RATE, STEP_TOTAL):
        return ACTIVITY
    if document.keys() & {"sgv", "mbg"} or document.get("type") in ("sgv", "mbg", "cal"):
        return ENTRIES
    if "eventType" in document or ("created_at" in document and document.keys() & {"carbs", "insulin"}):
        return TREATMENTS
    return DEVICE_STATUS if "created_at" in document and "device" in document else None


def diary_rows(
    document: Json, collection: str, *, zone: tzinfo | None, profile: Json | None = None, previous: Json | None = None
) -> list[DiaryRow]:
    """No rows for what the diary has no place for, such as a site change. Raises Unusable for a faulty document.

    `profile` is the one in force, for a temporary basal in percent. `previous` is the step total before this one.
    """
    if collection in (PROFILE, DEVICE_STATUS) or is_withdrawn(document):
        return []
    time = time_of(document, collection, zone)
    if collection == ENTRIES:
        return list(_entry(document, time))
    if collection == ACTIVITY:
        return list(_activity(document, time, previous, zone))
    rows = [
        *_meal(document, time),
        *_doses(document, time),
        *_fingerstick(document, time),
        *_basal_rates(document, time, profile, zone),
        *_exercise(document, time),
    ]
    if not rows and text(document, "eventType") in NOTE_EVENTS and (note := text(document, "notes")):
        return [DiaryRow("notes", {"time": time, "text": note[:10_000]})]
    return rows


def is_withdrawn(document: Json) -> bool:
    """Some apps delete a document by marking it."""
    return document.get("isValid") is False


def entry_type(document: Json) -> str:
    return text(document, "type") or ("mbg" if "mbg" in document and "sgv" not in document else "sgv")


def _entry(document: Json, time: datetime) -> Iterator[DiaryRow]:
    kind = entry_type(document)
    if kind not in ("sgv", "mbg"):
        return
    mg_dl = amount(document, kind)
    if mg_dl is None:
        raise Unusable(f"{kind} is missing")
    if kind == "mbg":
        yield DiaryRow("glucose", {"time": time, "mg_dl": mg_dl, "kind": "fingerstick"})
    elif mg_dl < limits.GLUCOSE_MG_DL[0]:
        raise Unusable("an sgv under 20 is a sensor's error code, not glucose in mg/dL")
    else:
        yield DiaryRow("glucose", {"time": time, "mg_dl": mg_dl, "kind": "cgm", "flag": SENSOR_LIMIT_FLAGS.get(mg_dl)})


def _meal(document: Json, time: datetime) -> Iterator[DiaryRow]:
    carbs, protein, fat = (amount(document, name) for name in ("carbs", "protein", "fat"))
    if carbs or protein or fat:
        # Apps send 0 for a box that was left empty.
        item = {"carbs_g": carbs or 0.0, "protein_g": protein or None, "fat_g": fat or None}
        yield DiaryRow("meals", {"time": time, "name": text(document, "foodType")[:200], "items": [item]})


def _doses(document: Json, time: datetime) -> Iterator[DiaryRow]:
    units = amount(document, "insulin") or 0.0
    if text(document, "eventType") == "Combo Bolus":
        # `insulin` is only the part given at once; the rest runs at `relative` units an hour.
        units += (amount(document, "relative") or 0.0) * (amount(document, "duration") or 0.0) / 60
    if not units or document.get("type") == "PRIMING":
        return
    marked_long = text(document, "notes").lower().startswith("long-acting") or document.get("isBasalInsulin") is True
    for product, part in _injections(document, units) or [(text(document, "insulinType"), units)]:
        kind = LONG_ACTING if marked_long or _is_long_acting(product) else BOLUS
        yield DiaryRow("insulin", {"time": time, "units": part, "kind": kind, "product": product[:100]})


def _injections(document: Json, total_units: float) -> list[tuple[str, float]]:
    """xDrip+ splits a dose by product, as JSON inside a string. A split that does not add up is out of date."""
    listed: Any = document.get("insulinInjections")
    try:
        listed = json.loads(listed) if isinstance(listed, str) else listed
    except (ValueError, RecursionError):
        return []
    if not isinstance(listed, list) or len(listed) > MOST_INJECTIONS:
        return []
    parts = [(text(each, "insulin"), number(each.get("units")) or 0.0) for each in listed if isinstance(each, dict)]
    return [part for part in parts if part[1]] if abs(sum(units for _, units in parts) - total_units) < 0.01 else []


def _is_long_acting(product: str) -> bool:
    key = product_key(product[:100])
    return key is not None and not any(curve in MEALTIME_CURVES for _, curve in PRODUCTS[key].parts)


def _fingerstick(document: Json, time: datetime) -> Iterator[DiaryRow]:
    method = text(document, "glucoseType")
    # A bolus calculator's glucose is usually the sensor's own, typed in again.
    is_meter = method == "Finger" or (method != "Sensor" and text(document, "eventType") == "BG Check")
    if not is_meter or not (value := amount(document, "glucose")):
        return
    units = text(document, "units")
    if not units and limits.GLUCOSE_MG_DL[0] <= value <= HIGHEST_MMOL_L:
        raise Unusable("glucose has no units, and could be either mg/dL or mmol/L")
    in_mmol = is_mmol(units) if units else value < limits.GLUCOSE_MG_DL[0]
    yield DiaryRow("glucose", {"time": time, "mmol_l" if in_mmol else "mg_dl": value, "kind": "fingerstick"})


def _basal_rates(document: Json, time: datetime, profile: Json | None, zone: tzinfo | None) -> Iterator[DiaryRow]:
    event = text(document, "eventType")
    if event not in ("Temp Basal", "Temp Basal Start", "Temp Basal End", "Suspend Pump"):
        return
    minutes = min(amount(document, "duration") or 0.0, limits.DURATION_MIN[1])
    if minutes < 0:
        raise Unusable("duration is negative")
    end = time + timedelta(minutes=minutes)
    rate = next((each for name in ("absolute", "rate") if (each := amount(document, name)) is not None), None)
    if not minutes or event == "Suspend Pump":
        rates = [(time, 0.0)]  # with no duration, this only ends the rate before it
    elif rate is not None:
        rates = [(time, rate)]
    elif profile is None:
        raise Unusable("a temporary basal in percent needs a profile")
    else:
        factor = 1 + (amount(document, "percent") or 0.0) / 100  # the change: -100 is no insulin
        rates = [(start, round(usual * factor, 4)) for start, usual in scheduled_rates(profile, time, end, zone)]
    for (start, rate), until in zip(rates, [*(start for start, _ in rates[1:]), end], strict=True):
        lasts_min = round((until - start).total_seconds() / 60, 4)
        yield DiaryRow("basal-rates", {"time": start, "units_per_hour": rate, "duration_min": lasts_min})


def _exercise(document: Json, time: datetime) -> Iterator[DiaryRow]:
    if text(document, "eventType") != "Exercise" or text(document, "enteredBy").lower() in OVERRIDES_AS_EXERCISE:
        return
    if minutes := amount(document, "duration"):
        yield DiaryRow("exercise", {"time": time, "duration_min": minutes, "name": text(document, "notes")[:200]})


def _activity(document: Json, time: datetime, previous: Json | None, zone: tzinfo | None) -> Iterator[DiaryRow]:
    if document.get("type") == HEART_RATE:
        yield DiaryRow("wearables", {"time": time, "heart_rate": amount(document, "bpm")})
    elif document.get("type") == STEP_TOTAL and (total := amount(document, "steps")) is not None and previous:
        # A running total, which starts again each day.
        before = number(previous.get("steps")) or 0.0
        minutes = (time - time_of(previous, ACTIVITY, zone)).total_seconds() / 60
        if 0 < minutes <= limits.DURATION_MIN[1]:
            steps = round(total - before if total >= before else total)
            yield DiaryRow("wearables", {"time": time, "steps": steps, "duration_min": minutes})


def target_mg_dl(value: float, units: str) -> float:
    """A temporary target. Apps that show mmol/L send some in mg/dL all the same, so the size decides too."""
    in_mmol = value < limits.GLUCOSE_MG_DL[0] or (is_mmol(units) and value <= HIGHEST_MMOL_L)
    return round(to_mg_dl(value)) if in_mmol else value
