"""Simulated histories for the tests."""

from datetime import UTC, datetime
from functools import cache

import numpy as np

from predictors.timeline import Series, Timeline, to_datetime, to_minutes
from simulation.absorption import Food, Meal
from simulation.daily_life import simulate_days
from simulation.insulin import Dose

ORIGIN_MIN = to_minutes(datetime(2024, 3, 1, tzinfo=UTC))
FALLING_TO_LOW = [150, 148, 145, 140, 133, 125, 116, 107, 98, 89, 80]


@cache
def simulated(days=3, patient=8, seed=0, origin_min=ORIGIN_MIN):
    """A timeline with every kind of record in it."""
    life = simulate_days(patient=patient, days=days, seed=seed)
    rng = np.random.default_rng(seed)
    quarters, mornings = origin_min + np.arange(15, days * 1440, 15), origin_min + 1440 * np.arange(days) + 400
    return Timeline(
        sensor=Series.of(origin_min + life.reading_times_min, life.readings_mg_dl),
        meals=tuple(Meal(origin_min + m.time_min, (Food(m.carbs_g, 10.0, 8.0),)) for m in life.meals),
        doses=(
            *(Dose(origin_min + dose.time_min, dose.units) for dose in life.doses),
            *(Dose(float(time), 2.0, "long_acting", "Lantus") for time in mornings),
        ),
        basal_rates=Series.of(quarters[::8], rng.integers(0, 20, len(quarters[::8])) / 20),
        steps=Series.of(quarters, rng.integers(0, 300, len(quarters)), 15),
        heart_rate=Series.of(quarters, rng.integers(60, 120, len(quarters))),
        exercise=Series.of(mornings + 600, 30),
    )


def readings_only(values, step_min=5):
    return Timeline(sensor=Series.of(ORIGIN_MIN + step_min * np.arange(len(values)), values))


def log_csv(timeline):
    def line(time_min, kind, value, protein="", fat="", product=""):
        return time_min, f"{to_datetime(time_min).isoformat()},{kind},{value},{protein},{fat},{product}\n"

    series = {
        "glucose": timeline.sensor,
        "fingerstick": timeline.fingersticks,
        "basal_rate": timeline.basal_rates,
        "steps": timeline.steps,
        "heart_rate": timeline.heart_rate,
        "exercise": timeline.exercise,
    }
    lines = [line(t, kind, v) for kind, each in series.items() for t, v in zip(each.time_min, each.value, strict=True)]
    lines += [line(m.time_min, "meal", m.carbs_g, m.foods[0].protein_g, m.foods[0].fat_g) for m in timeline.meals]
    lines += [line(d.time_min, d.kind, d.units, product=d.product_name) for d in timeline.doses]
    return "time,kind,value,protein_g,fat_g,product\n" + "".join(text for _, text in sorted(lines))


def api_records(timeline):
    """The same history as request bodies, by route. Glucose comes last."""

    def rows(series, name):
        return [at(t, **{name: v}) for t, v in zip(series.time_min.tolist(), series.value.tolist(), strict=True)]

    def at(time_min, **fields):
        return {"time": to_datetime(time_min).isoformat(), **fields}

    bodies = {
        "meals": [at(m.time_min, items=[vars(food) for food in m.foods]) for m in timeline.meals],
        "insulin": [at(d.time_min, units=d.units, kind=d.kind, product=d.product_name) for d in timeline.doses],
        "basal-rates": rows(timeline.basal_rates, "units_per_hour"),
        "wearables": rows(timeline.steps, "steps") + rows(timeline.heart_rate, "heart_rate"),
        "exercise": rows(timeline.exercise, "duration_min"),
        "glucose": rows(timeline.sensor, "mg_dl"),
    }
    return {route: body for route, body in bodies.items() if body}
