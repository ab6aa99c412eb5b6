"""A month in the lives of a few simulated patients, each with a different reason to see a dietitian."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from simulation.arrays import Floats
from simulation.sensor import SENSOR_STEP_MIN, read_sensor
from simulation.units import MG_DL, MMOL_L
from simulation.units import MINUTES_PER_DAY as DAY
from simulation.virtual_patient import VIRTUAL_PATIENTS, steady_state, step

Log = dict[str, list[tuple[float, dict[str, Any]]]]  # by route: the minute, and the record

PAST_DAYS, DAYS, SEED = 28, 32, 1
FOODS: dict[
    str, tuple[int, ...]
] = {  # carbohydrate, fibre, protein and fat in grams, then the glycemic index; all invented
    "Porridge": (32, 5, 8, 6, 55),
    "Cornflakes": (42, 1, 7, 4, 85),
    "Toast with jam": (38, 2, 5, 5, 75),
    "Yoghurt": (12, 0, 10, 6, 35),
    "Orange juice": (20, 0, 1, 0, 70),
    "Lentil soup": (34, 11, 18, 9, 30),
    "Rye bread": (24, 5, 5, 2, 50),
    "Cheese sandwich": (46, 3, 22, 24, 70),
    "Apple": (17, 4, 0, 0, 38),
    "White rice": (62, 1, 6, 1, 85),
    "Chicken curry": (12, 4, 34, 24, 45),
    "Pizza": (78, 5, 32, 34, 55),
    "Salmon and greens": (8, 6, 36, 26, 30),
    "New potatoes": (36, 4, 4, 5, 65),
    "Glucose tablets": (15, 0, 0, 0, 100),
}
MENU: dict[float, list[tuple[str, ...]]] = {  # by the usual hour
    7.5: [("Porridge", "Yoghurt"), ("Cornflakes", "Orange juice"), ("Toast with jam", "Yoghurt")],
    12.5: [("Lentil soup", "Rye bread"), ("Cheese sandwich", "Apple")],
    19.0: [("White rice", "Chicken curry"), ("Pizza",), ("Salmon and greens", "New potatoes")],
}
RUN_STARTS_MIN, RUN_MIN, RUN_ACTS_MIN = 16 * 60 + 30, 45, 180
TREATS_UNDER_MG_DL, CORRECTS_OVER_MG_DL = 56, 175


@dataclass(frozen=True)
class Persona:
    name: str
    body: int
    timezone: str
    unit: str
    fasting_mg_dl: float = 125.0
    dosing: float = 1.0  # 1 covers a meal
    dosing_lately: float | None = None  # in the last fortnight
    has_pump: bool = True
    runs: float = 0.0  # how much more insulin does after a run
    wears: float = 1.0
    logs_until_day: int = DAYS


PERSONAS = (
    Persona("Alder", 8, "Europe/London", MMOL_L, fasting_mg_dl=106, dosing=1.1, runs=3.2),
    Persona("Birch", 9, "America/Chicago", MG_DL, fasting_mg_dl=91, dosing=1.3, runs=0.3),
    Persona("Cedar", 12, "America/New_York", MG_DL, dosing=1.15, dosing_lately=0.55, runs=0.3),
    Persona("Elm", 4, "Europe/Berlin", MG_DL, fasting_mg_dl=190, dosing=0.65, has_pump=False),
    Persona("Hazel", 1, "Australia/Sydney", MMOL_L, fasting_mg_dl=145, dosing=0.95, wears=0.4, has_pump=False),
    Persona("Maple", 12, "America/Toronto", MMOL_L, dosing=0.9, logs_until_day=22),
    Persona("Rowan", 9, "Europe/Dublin", MMOL_L, dosing=0.85, runs=0.1),
)


@dataclass(frozen=True)
class Life:
    persona: Persona
    weight_kg: float
    origin: datetime  # the first midnight
    log: Log


def clinic_lives(now: datetime) -> list[Life]:
    """All of them step together, since they treat lows and correct highs as they go."""
    rng, bodies = np.random.default_rng(SEED), VIRTUAL_PATIENTS.select([each.body for each in PERSONAS])
    logs: list[Log] = [defaultdict(list) for _ in PERSONAS]
    insulin, carbs, tissue = np.zeros((3, (DAYS + 1) * DAY, len(PERSONAS)))
    grams_per_unit = bodies.grams_per_unit(170)
    for n, persona in enumerate(PERSONAS):
        basal = float(bodies.basal_units_per_min(persona.fasting_mg_dl)[n])
        _plan(persona, logs[n], insulin[:, n], carbs[:, n], basal, float(grams_per_unit[n]), rng)

    state, treated_at = steady_state(bodies, 125.0), np.full(len(PERSONAS), -np.inf)
    for minute in range(DAYS * DAY):
        tissue[minute] = mg_dl = state.tissue_mg_dl
        if minute % 20 == 0:
            for low in np.flatnonzero((mg_dl < TREATS_UNDER_MG_DL) & (minute - treated_at > 50)):
                _eat(logs[low], carbs[:, low], minute, ("Glucose tablets",), 1.0)
                treated_at[low] = minute
        if minute % DAY in (2 * 60, 10 * 60 + 10, 15 * 60 + 30, 22 * 60 + 30):
            for high in np.flatnonzero((mg_dl > CORRECTS_OVER_MG_DL) & (rng.random(len(PERSONAS)) < 0.4)):
                _bolus(logs[high], insulin[:, high], minute, max(mg_dl[high] - 130, 0) / 5 / grams_per_unit[high])
        state = step(bodies, state, insulin_units=insulin[minute], carbs_g=carbs[minute])

    lives = []
    for n, (persona, readings) in enumerate(zip(PERSONAS, read_sensor(tissue[: DAYS * DAY], rng).T, strict=True)):
        times = SENSOR_STEP_MIN * np.arange(len(readings))
        worn = times // DAY % 10 < 10 * persona.wears
        log = {route: [e for e in rows if e[0] < persona.logs_until_day * DAY] for route, rows in logs[n].items()}
        log["glucose"] = [
            (at, {"mg_dl": v}) for at, v in zip(times[worn].tolist(), readings[worn].tolist(), strict=True)
        ]
        zone = ZoneInfo(persona.timezone)
        origin = datetime.combine(now.astimezone(zone).date() - timedelta(days=PAST_DAYS), time(), zone)
        lives.append(Life(persona, float(bodies.weight_kg[n]), origin.astimezone(UTC), log))
    return lives


def _plan(
    persona: Persona,
    log: Log,
    insulin: Floats,
    carbs: Floats,
    basal: float,
    grams_per_unit: float,
    rng: np.random.Generator,
) -> None:
    """Fill in what does not depend on glucose."""
    for day, midnight in enumerate(range(0, DAYS * DAY, DAY)):
        insulin[midnight : midnight + DAY] += basal * rng.normal(1, 0.12)  # needs differ from day to day
        if persona.has_pump:
            log["basal-rates"].append((midnight, {"units_per_hour": round(60 * basal, 2)}))
        else:
            dose = {"units": round(DAY * basal), "kind": "long_acting", "product": "Tresiba"}
            log["insulin"].append((midnight + 22 * 60, dose))
        dosing = persona.dosing_lately if persona.dosing_lately and day >= PAST_DAYS - 13 else persona.dosing
        for hour, choices in MENU.items():
            minute = midnight + round(rng.normal(60 * hour, 25))
            grams = _eat(log, carbs, minute, choices[rng.integers(len(choices))], rng.uniform(0.8, 1.2))
            _bolus(log, insulin, minute - 10, dosing * rng.normal(1, 0.18) * grams / grams_per_unit)
        if persona.runs and day % 3 == 0:
            start = midnight + RUN_STARTS_MIN
            insulin[start : start + RUN_ACTS_MIN] += persona.runs * 10 / grams_per_unit / 60
            log["exercise"].append((start, {"name": "Run", "duration_min": RUN_MIN, "intensity": "moderate"}))
        for minute in range(midnight + 7 * 60, midnight + 22 * 60, 15) if persona.runs else ():
            running = day % 3 == 0 and 0 < minute - midnight - RUN_STARTS_MIN <= RUN_MIN
            log["wearables"].append((minute, {"steps": 2200 if running else int(rng.exponential(110))}))


def _eat(log: Log, carbs: Floats, minute: int, foods: tuple[str, ...], size: float) -> float:
    """Returns the grams. A food with a lower index reaches the gut over a longer time."""
    items: list[dict[str, Any]] = []
    for name in foods:
        *nutrients, gi = FOODS[name]
        grams = dict(
            zip(("carbs_g", "fibre_g", "protein_g", "fat_g"), (round(size * g) for g in nutrients), strict=True)
        )
        lasts_min = 1 + 2 * (100 - gi)
        carbs[minute : minute + lasts_min] += grams["carbs_g"] / lasts_min
        items.append({"name": name, "gi": gi, **grams})
    log["meals"].append((minute, {"items": items}))
    return sum(item["carbs_g"] for item in items)


def _bolus(log: Log, insulin: Floats, minute: int, units: float) -> None:
    units = max(round(float(units), 1), 0.1)
    insulin[minute] += units
    log["insulin"].append((minute, {"units": units, "kind": "bolus"}))
