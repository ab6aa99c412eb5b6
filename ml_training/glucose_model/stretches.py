"""People's logs in fortnights, which is as much as one fit reads."""

from collections.abc import Iterator

from ml_training.datasets import Person
from predictors.glucose_model.fitting import FIT_DAYS, LEAST_DAYS
from predictors.timeline import Timeline
from simulation.units import MINUTES_PER_DAY as DAY

MOST_PER_PERSON = 3


def fortnights(person: Person) -> Iterator[tuple[Timeline, float]]:
    """The log up to the end of each of the person's first fortnights that has readings and meals, and that end."""
    sensor, found = person.timeline.sensor, 0
    while len(sensor) and found < MOST_PER_PERSON:
        start, end = sensor.time_min[0], sensor.time_min[0] + FIT_DAYS * DAY
        inside = person.timeline.between(start, end)
        if inside.sensor.time_min[-1] - start >= LEAST_DAYS * DAY and len(inside.meals) >= LEAST_DAYS:
            found += 1
            yield person.timeline.between(start - FIT_DAYS * DAY, end), float(end)
        sensor = sensor.where(sensor.time_min > end)
