"""Enough of a virtual patient's diary for a good personal fit, ending now."""

from dataclasses import replace
from datetime import UTC, datetime

from predictors.timeline import Series, Timeline, to_minutes
from tests.histories import api_records, simulated


def simulated_week():
    life = simulated(days=7, patient=4, origin_min=round(to_minutes(datetime.now(UTC))) - 7 * 1440)
    sensor = life.sensor.where(slice(2, None, 3))
    meals = tuple(replace(meal, foods=(replace(meal.foods[0], fat_g=None, protein_g=None),)) for meal in life.meals)
    return api_records(Timeline(sensor, Series.of(), meals, tuple(d for d in life.doses if d.kind == "bolus")))
