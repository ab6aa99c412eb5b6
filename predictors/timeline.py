"""One person's history, as every model reads it. Times are minutes since 1970, UTC."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, tzinfo
from itertools import pairwise
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from simulation.absorption import Meal
from simulation.arrays import Floats, Mask
from simulation.insulin import Dose
from simulation.units import MINUTES_PER_DAY

SAME_READING_MIN = 0.5  # sensor readings closer than this are of one moment
SAME_READING_MG_DL = 2.0  # and are copies, if rounding to mmol/L can explain their difference
UNKNOWN_MEAL_CARBS_G = 45.0  # what the models assume for a meal of unknown size
DEFAULT_STEPS_DURATION_MIN = 15.0

_time_of = attrgetter("time_min")


@dataclass(frozen=True)
class Series:
    """Values in time order. `duration_min` is NaN where a value has none."""

    time_min: Floats
    value: Floats
    duration_min: Floats

    @classmethod
    def of(cls, time_min: ArrayLike = (), value: ArrayLike = (), duration_min: ArrayLike = np.nan) -> "Series":
        times = np.asarray(time_min, dtype=float)
        if not times.size:
            return cls(times, times, times)
        values, durations = np.empty((2, len(times)))
        values[:], durations[:] = value, duration_min
        order = times.argsort(kind="stable")
        return cls(times[order], values[order], durations[order])

    def __len__(self) -> int:
        return len(self.time_min)

    def where(self, chosen: Mask | slice) -> "Series":
        return Series(self.time_min[chosen], self.value[chosen], self.duration_min[chosen])

    def between(self, start_min: float, end_min: float) -> "Series":
        return self.where(slice(self.time_min.searchsorted(start_min), self.time_min.searchsorted(end_min, "right")))


@dataclass(frozen=True)
class Timeline:
    sensor: Series = field(default_factory=Series.of)  # mg/dL
    fingersticks: Series = field(default_factory=Series.of)  # mg/dL
    meals: tuple[Meal, ...] = ()
    doses: tuple[Dose, ...] = ()
    basal_rates: Series = field(default_factory=Series.of)  # units an hour, from each time
    steps: Series = field(default_factory=Series.of)  # in the duration that ends at each time
    heart_rate: Series = field(default_factory=Series.of)  # beats a minute
    exercise: Series = field(default_factory=Series.of)  # minutes, from each time
    utc_offsets: Series = field(default_factory=Series.of)  # minutes, from each time

    def __post_init__(self) -> None:
        object.__setattr__(self, "meals", tuple(sorted(self.meals, key=_time_of)))
        object.__setattr__(self, "doses", tuple(sorted(self.doses, key=_time_of)))

    def between(self, start_min: float, end_min: float) -> "Timeline":
        def cut(events: tuple) -> tuple:
            return events[bisect_left(events, start_min, key=_time_of) : bisect_right(events, end_min, key=_time_of)]

        series = {name: each.between(start_min, end_min) for name, each in vars(self).items() if type(each) is Series}
        return Timeline(meals=cut(self.meals), doses=cut(self.doses), **series | {"utc_offsets": self.utc_offsets})

    def given_by(self, now_min: float) -> "Timeline":
        """Without the pieces of extended doses that are still to come. What a fast clock has just logged stays."""
        return replace(self, doses=tuple(dose for dose in self.doses if dose.decided_units or dose.time_min <= now_min))

    def without_logs(self) -> "Timeline":
        """Glucose alone, as if the person logged nothing."""
        return replace(Timeline(), sensor=self.sensor, fingersticks=self.fingersticks, utc_offsets=self.utc_offsets)

    def wall_clock_min(self, time_min: Floats) -> Floats:
        """The same moments on the person's own clock."""
        if not len(self.utc_offsets):
            return time_min
        in_force = np.maximum(self.utc_offsets.time_min.searchsorted(time_min, "right") - 1, 0)
        return time_min + self.utc_offsets.value[in_force]


def to_minutes(moment: datetime) -> float:
    return moment.timestamp() / 60


def to_datetime(time_min: float) -> datetime:
    return datetime.fromtimestamp(round(time_min * 60, 3), UTC)


def utc_offsets(zone: tzinfo, time_min: Floats) -> Series:
    """The zone's offset at each of the times. No zone changes its clocks and back within a day."""
    times = np.sort(np.asarray(time_min, dtype=float), kind="stable")  # which is quick where they are in order
    offsets = np.empty(len(times))

    def offset_at(place: int) -> float:
        offset = datetime.fromtimestamp(round(times[place] * 60), zone).utcoffset()
        return offset.total_seconds() / 60 if offset else 0.0

    days = np.floor(times / MINUTES_PER_DAY)
    edges = [0, *(np.flatnonzero(days[1:] != days[:-1]) + 1).tolist(), len(times)] if len(times) else []
    for first, end in pairwise(edges):
        usual = offset_at(first)
        offsets[first:end] = usual if usual == offset_at(end - 1) else [offset_at(each) for each in range(first, end)]
    return Series(times, offsets, np.full(len(times), np.nan))


def readings_agree(mg_dl: float, other_mg_dl: float) -> bool:
    return abs(mg_dl - other_mg_dl) <= SAME_READING_MG_DL


def count_once(sensor: Series) -> Series:
    """Drop each reading that follows a kept one within seconds."""
    keep = np.ones(len(sensor), dtype=bool)
    last_kept = 0
    for index in np.flatnonzero(np.diff(sensor.time_min) < SAME_READING_MIN) + 1:
        last_kept = int(index) - 1 if keep[index - 1] else last_kept
        # The margin absorbs rounding in minutes, so that exactly 30 seconds is never "closer than".
        keep[index] = sensor.time_min[index] - sensor.time_min[last_kept] >= SAME_READING_MIN - 1e-7
    return sensor.where(keep)
