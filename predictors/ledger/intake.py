"""Doses and meals that take time, and carbohydrate that is taken back."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace

from predictors.timeline import Series
from simulation.absorption import Food, Meal
from simulation.insulin import Dose, kind_of, product_key
from simulation.units import MINUTES_PER_DAY as DAY

DOSE_PIECE_MIN, MEAL_PIECE_MIN = 5.0, 10.0
TAKEN_BACK_WITHIN_MIN = 360.0
WEEK_DAYS = 7
NUTRIENTS = ("carbs_g", "protein_g", "fat_g", "fibre_g", "sugars_g")


def of_its_kind(dose: Dose) -> Dose:
    kind = kind_of(dose.product_name) or dose.kind
    return dose if kind == dose.kind else replace(dose, kind=kind)


def dose_pieces(dose: Dose) -> list[Dose]:
    """Doses that are each given at once. A week's insulin is released as seven daily doses would be."""
    if product_key(dose.product_name) == "weekly":
        daily = replace(dose, units=dose.units / WEEK_DAYS, product_name="degludec", duration_min=0.0)
        return [replace(daily, time_min=dose.time_min + day * DAY) for day in range(WEEK_DAYS)]
    if not dose.duration_min:
        return [dose]
    count = math.ceil(dose.duration_min / DOSE_PIECE_MIN)
    piece = replace(dose, units=dose.units / count, duration_min=0.0, whole_units=0.0)
    first, *rest = (dose.time_min + (place + 0.5) * dose.duration_min / count for place in range(count))
    return [replace(piece, time_min=first, whole_units=dose.units), *(replace(piece, time_min=at) for at in rest)]


def meal_pieces(meal: Meal) -> list[Meal]:
    """Meals that are each eaten at once."""
    if not meal.duration_min:
        return [meal]
    count = math.ceil(meal.duration_min / MEAL_PIECE_MIN)
    foods = tuple(_scaled(food, 1 / count, NUTRIENTS) for food in meal.foods)
    piece = Meal(meal.time_min, foods, assumed_g=meal.assumed_g / count, whole_g=0.0)
    later = (replace(piece, time_min=meal.time_min + place * meal.duration_min / count) for place in range(1, count))
    return [replace(piece, whole_g=meal.carbs_g), *later]


def corrected(meals: Sequence[Meal], corrections: Series) -> tuple[tuple[Meal, ...], Series]:
    """The meals, which are in order, as they were really eaten; and the grams taken back, at their meals' times.

    A correction takes from the latest meal first, and from the end of one that is eaten over time.
    """
    left, times, taken = list(meals), [meal.time_min for meal in meals], []
    for at_min, grams in zip(corrections.time_min.tolist(), (-corrections.value).tolist(), strict=True):
        first = bisect_right(times, at_min - TAKEN_BACK_WITHIN_MIN - DAY)
        for place in reversed(range(first, bisect_right(times, at_min))):
            meal = left[place]
            if meal.assumed_g or meal.time_min + meal.duration_min < at_min - TAKEN_BACK_WITHIN_MIN:
                continue
            if (part := min(grams, meal.carbs_g)) > 0:
                kept = 1 - part / meal.carbs_g
                left[place] = replace(with_carbs(meal, meal.carbs_g - part), duration_min=kept * meal.duration_min)
                taken.append((meal.time_min, part))
                grams -= part
    return tuple(left), Series.of([at for at, _ in taken], [part for _, part in taken])


def with_carbs(meal: Meal, carbs_g: float) -> Meal:
    """More or less of the same carbohydrate, with the same fat, protein and fibre."""
    if not meal.carbs_g:
        return replace(meal, foods=(*meal.foods, Food(carbs_g)))
    return replace(
        meal, foods=tuple(_scaled(food, carbs_g / meal.carbs_g, ("carbs_g", "sugars_g")) for food in meal.foods)
    )


def _scaled(food: Food, share: float, names: Iterable[str]) -> Food:
    return replace(food, **{name: share * grams for name in names if (grams := getattr(food, name)) is not None})
