"""The people, days and meals that meal detection is trained and scored on."""

from dataclasses import dataclass

import numpy as np

from ml_training.datasets import Person
from predictors.detectors.rises import features, flags, is_candidate
from predictors.timeline import Series, Timeline
from simulation.arrays import Floats, Mask
from simulation.units import MINUTES_PER_DAY

LEAST_MEALS_A_DAY = 3  # on other days the log is probably incomplete
LEAST_CARBS_G, FOUND_WITHIN_MIN = 30.0, 90.0
EXCUSED_BEFORE_MIN, EXCUSED_AFTER_MIN = 120.0, 15.0


@dataclass(frozen=True)
class Rises:
    """One person's candidate moments, and the log that is hidden from the detector."""

    name: str
    timeline: Timeline  # glucose alone
    meals: Series  # grams
    days: Floats  # those that count
    at_min: Floats
    features: Floats

    def counts(self, time_min: Floats) -> Mask:
        return np.isin(time_min // MINUTES_PER_DAY, self.days)

    @property
    def large_meals(self) -> Series:
        return self.meals.where((self.meals.value >= LEAST_CARBS_G) & self.counts(self.meals.time_min))

    def is_excused(self, at_min: Floats) -> Mask:
        return any_between(self.meals.time_min, at_min - EXCUSED_BEFORE_MIN, at_min + EXCUSED_AFTER_MIN)

    def flagged_min(self, is_likely: Mask) -> Floats:
        return self.at_min[flags(self.at_min, is_likely)]


def rises_of(people: list[Person]) -> list[Rises]:
    """For each person who has a day with both readings and enough logged meals."""
    found = []
    for person in (each for each in people if each.study != "shanghai"):  # its meals have no grams
        timeline, logged = person.timeline.without_logs(), person.timeline.meals
        meals = Series.of([meal.time_min for meal in logged], [meal.carbs_g for meal in logged])
        days, counts = np.unique(meals.time_min // MINUTES_PER_DAY, return_counts=True)
        days = np.intersect1d(days[counts >= LEAST_MEALS_A_DAY], timeline.sensor.time_min // MINUTES_PER_DAY)
        readings = np.flatnonzero(is_candidate(timeline.sensor, np.arange(len(timeline.sensor))))
        if len(days) and len(readings):
            at_min = timeline.sensor.time_min[readings]
            found.append(Rises(person.name, timeline, meals, days, at_min, features(timeline, readings)))
    return found


def any_between(time_min: Floats, start_min: Floats, end_min: Floats) -> Mask:
    return time_min.searchsorted(end_min, "right") > time_min.searchsorted(start_min)


def scores(people: list[Rises], flags_min: list[Floats]) -> dict[str, float]:
    delays, meals, false, days = [], 0, 0, 0
    for person, flagged in zip(people, flags_min, strict=True):
        eaten = person.large_meals.time_min
        delay = np.append(flagged, np.inf)[flagged.searchsorted(eaten)] - eaten
        delays += delay[delay <= FOUND_WITHIN_MIN].tolist()
        false += int((person.counts(flagged) & ~person.is_excused(flagged)).sum())
        meals, days = meals + len(eaten), days + len(person.days)
    return {
        "found share": len(delays) / max(meals, 1),
        "false per day": false / days,
        "median delay min": float(np.median(delays)) if delays else np.nan,
        "meals": meals,
        "days": days,
    }


def threshold_for(people: list[Rises], probabilities: list[Floats], false_per_day: float) -> float:
    """The lowest that keeps these people's false flags within the rate."""
    low, high = 0.0, max(float(each.max()) for each in probabilities)
    for _ in range(12):
        middle = (low + high) / 2
        flagged = [person.flagged_min(each >= middle) for person, each in zip(people, probabilities, strict=True)]
        is_quiet = scores(people, flagged)["false per day"] <= false_per_day
        low, high = (low, middle) if is_quiet else (middle, high)
    return high


def examples(people: list[Rises]) -> tuple[Floats, Mask]:
    """The moments at which a flag would find a meal, and those at which it would be false. The rest teach nothing."""
    inputs, labels = [], []
    for person in people:
        finds = any_between(person.large_meals.time_min, person.at_min - FOUND_WITHIN_MIN, person.at_min)
        chosen = person.counts(person.at_min) & (finds | ~person.is_excused(person.at_min))
        inputs.append(person.features[chosen])
        labels.append(finds[chosen])
    return np.concatenate(inputs), np.concatenate(labels)


def single_meals(person: Rises, flagged_min: Floats) -> list[tuple[int, float, float]]:
    """Each flag with just one meal in the 90 minutes before it, with that meal's time and grams."""
    before = [person.meals.between(time - FOUND_WITHIN_MIN, time) for time in flagged_min]
    return [
        (index, meals.time_min[0], meals.value[0])
        for index, meals in enumerate(before)
        if len(meals) == 1 and meals.value[0] > 0
    ]
