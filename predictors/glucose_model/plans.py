"""What someone might do in the next hours, and the basal insulin that goes on whatever they do."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from predictors.glucose_model.inputs import (
    Span,
    Supply,
    infused,
    injected,
    injections_cover,
    pump_rates,
    slow_doses,
)
from predictors.timeline import Series, Timeline
from simulation.absorption import Food, Meal
from simulation.arrays import Floats
from simulation.basal_profiles import slow_part
from simulation.insulin import Dose
from simulation.units import MINUTES_PER_DAY as DAY

ONE_ROUND_MIN = 20 * 60  # injections further apart than this are the same one, on the next day


@dataclass(frozen=True)
class Plan:
    meals: tuple[Meal, ...] = ()
    doses: tuple[Dose, ...] = ()  # on top of the usual ones
    replacements: tuple[Dose, ...] = ()  # each in place of the usual long-acting injection nearest to it
    exercise: tuple[tuple[float, float, float], ...] = ()  # start, minutes and level
    rates: tuple[tuple[float, float, float], ...] = ()  # start, units an hour and minutes, in place of the pump's own

    def supply(self, span: Span, usual: list[Dose], pumped: Floats) -> Supply:
        """What it adds to the `usual` injections, and to the units that would be `pumped` in each minute."""
        kept, dropped = list(usual), []
        for dose in self.replacements[: len(usual)]:
            dropped.append(kept.pop(int(np.argmin([abs(each.time_min - dose.time_min) for each in kept]))))
        insulin = injected((*self.doses, *self.replacements), span) - injected(dropped, span)
        if self.rates:
            tried = pump_rates(Series.of(*zip(*self.rates, strict=True)), span.minutes)
            insulin += infused(np.nan_to_num(tried - pumped))
        return Supply.of(span, insulin_units=insulin, sessions=self.exercise) + eaten_apart(self.meals, span)


def eaten_apart(meals: Iterable[Meal], span: Span) -> Supply:
    """Food that is tried out, of which more never gives less glucose."""
    return sum((Supply.of(span, meals=[portion]) for meal in meals for portion in _portions(meal)), Supply.of(span))


def _portions(meal: Meal) -> Iterator[Meal]:
    """Each kind of carbohydrate, slowed by the whole meal's fat, protein and fibre, but by no other carbohydrate.

    In one shared stomach, added lentils would hold back the juice, and more carbohydrate would give less glucose.
    """
    rest = tuple(replace(food, carbs_g=0.0, sugars_g=None) for food in meal.foods)
    grams: dict[tuple[float | None, bool], float] = defaultdict(float)
    for food in meal.foods:
        sugars = min(food.sugars_g or 0.0, food.carbs_g)
        grams[food.gi, True] += sugars
        grams[food.gi, False] += food.carbs_g - sugars
    for (gi, is_sugar), amount in grams.items():
        if amount > 0:
            yield Meal(meal.time_min, (Food(amount, sugars_g=amount if is_sugar else 0.0, gi=gi), *rest))


def last_round(timeline: Timeline, now_min: float) -> list[Dose]:
    """The last day's long-acting and premixed injections, if they are still being logged."""
    doses = slow_doses(timeline) if injections_cover(timeline, np.array([now_min]))[0] else []
    return [dose for dose in doses if dose.time_min > doses[-1].time_min - ONE_ROUND_MIN]


def usual_injections(timeline: Timeline, now_min: float) -> list[Dose]:
    """The last day's long-acting insulin again, on each of the next days. One that is overdue counts as taken."""
    slow = [slow_part(dose) for dose in last_round(timeline, now_min)]
    return [replace(dose, time_min=dose.time_min + days * DAY) for days in (1, 2, 3) for dose in slow]


def usual_pump_rate(rates: Series, now_min: float) -> float | None:
    """Units an hour over the last day, if a rate is running now."""
    last_day = pump_rates(rates, now_min - np.arange(float(DAY)))
    return None if np.isnan(last_day[0]) else 60 * float(np.nanmean(last_day))


def carried_on(timeline: Timeline, now_min: float) -> Timeline:
    """With the usual basal insulin ahead. A pump rate that has a set length runs its course first."""
    rates, usual = timeline.basal_rates, usual_pump_rate(timeline.basal_rates, now_min)
    if usual is not None:
        resumes = np.fmax(now_min, rates.time_min[-1] + rates.duration_min[-1])
        rates = Series.of([*rates.time_min, resumes], [*rates.value, usual], [*rates.duration_min, np.nan])
    return replace(timeline, doses=(*timeline.doses, *usual_injections(timeline, now_min)), basal_rates=rates)
