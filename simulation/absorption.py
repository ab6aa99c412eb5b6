"""An Arleth-style model of how meals become glucose in the blood: a stomach, then an intestine.

docs/how-it-works/physiology.md says which constants are published and which are ours.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import wrightomega

from simulation.arrays import Floats
from simulation.feedback import fed_back

AVAILABLE_SHARE = 0.76  # Arleth's CHOAvail: the share of eaten carbohydrate that reaches the blood
KCAL_PER_G_CARBS = KCAL_PER_G_PROTEIN = 4.0
KCAL_PER_G_FAT = 9.0
LOAD_PER_G_FIBRE = 10.0  # fibre holds the stomach back as this many kcal would

# The stomach empties at MAX * load / (HALF + load): first order when nearly empty, and never
# faster than the intestine can take glucose up (1.3 g/min).
MAX_EMPTYING_KCAL_PER_MIN = 1.3 * KCAL_PER_G_CARBS
HALF_EMPTYING_LOAD_KCAL = MAX_EMPTYING_KCAL_PER_MIN / 0.0558
UPTAKE_PER_MIN = 0.057
STARCH_BREAKDOWN_PER_MIN_AT_GI_50 = 0.0155

DEFAULT_STARCH_GI = 65.0
DEFAULT_SUGAR_GI = 65.0  # table sugar
SLOW_SUGAR_GI = 30.0  # the part of a sugar that is not glucose
GLUCOSE_GI = 100.0
SLOWEST_GI = 10.0


@dataclass(frozen=True)
class Food:
    """One item of a meal. `carbs_g` includes the sugars and leaves out the fibre; None is unknown."""

    carbs_g: float
    protein_g: float | None = None
    fat_g: float | None = None
    fibre_g: float | None = None
    sugars_g: float | None = None
    gi: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not 0 <= value < math.inf:
                raise ValueError(f"{name} must be a finite number, zero or more, not {value}")


@dataclass(frozen=True)
class Meal:
    time_min: float
    foods: tuple[Food, ...]
    duration_min: float = 0.0  # eaten evenly over this time; the ledger cuts such a meal into pieces for the models
    assumed_g: float = 0.0  # the part of its carbohydrate that stands in for food of unknown size
    whole_g: float | None = None  # of a piece: the whole meal on the first, and 0 on the others

    @property
    def carbs_g(self) -> float:
        return sum(food.carbs_g for food in self.foods)

    @property
    def stated_g(self) -> float:
        return max(round(self.carbs_g - self.assumed_g, 9), 0.0)

    @property
    def decided_g(self) -> float:
        """What was begun at this moment."""
        return self.carbs_g if self.whole_g is None else self.whole_g


@dataclass(frozen=True)
class Absorption:
    """Where the available carbohydrate is, at each minute from `start_min`."""

    start_min: float
    stomach_g: Floats
    intestine_g: Floats
    absorbed_g: Floats

    @property
    def rate_g_per_min(self) -> Floats:
        return np.diff(self.absorbed_g, prepend=0.0)


def absorb(meals: Iterable[Meal], *, start_min: float, duration_min: int) -> Absorption:
    """All the meals together, from `start_min`. Earlier meals count with what is left of them."""
    meals = [meal for meal in meals if meal.time_min <= start_min + duration_min]
    times = start_min + np.arange(duration_min + 1.0)
    longest = math.ceil(times[-1] - min((meal.time_min for meal in meals), default=times[-1]))
    ages = np.arange(longest + 1.0)
    total = np.zeros((3, len(times)))
    for part in absorb_each(meals, duration_min=longest):
        for row, grams in zip(total, (part.stomach_g, part.intestine_g, part.absorbed_g), strict=True):
            row += np.interp(times - part.start_min, ages, grams, left=0.0)
    return Absorption(start_min, total[0], total[1], total[2])


def absorb_each(meals: Iterable[Meal], *, duration_min: int, from_min: float = -math.inf) -> Iterator[Absorption]:
    """The own curve of each meal from `from_min` on, in time order. Meals with the same time are mixed into one.

    All meals share one stomach, and lie in it in layers: a meal gets only the emptying that the
    food before it leaves over. So earlier food slows a meal, and later food never changes it.
    """
    foods_by_time: dict[float, list[Food]] = defaultdict(list)
    for meal in meals:
        foods_by_time[meal.time_min].extend(meal.foods)

    ages = np.arange(duration_min + 1.0)
    load, loaded_at = 0.0, -math.inf
    for time_min, foods in sorted(foods_by_time.items()):
        earlier = float(_load_left(load, np.array([time_min - loaded_at]))[0])
        own = _stomach_load(foods)
        load, loaded_at = earlier + own, time_min
        if time_min < from_min:
            continue
        share_left = np.zeros_like(ages)
        if own > 1e-6:
            share_left = np.clip((_load_left(load, ages) - _load_left(earlier, ages)) / own, 0, 1)
        yield _digest(foods, time_min, share_left)


def _stomach_load(foods: Sequence[Food]) -> float:
    # An unknown nutrient slows nothing, so a carbs-only entry gives the fastest curve it could have.
    return sum(
        KCAL_PER_G_CARBS * food.carbs_g
        + KCAL_PER_G_PROTEIN * (food.protein_g or 0.0)
        + KCAL_PER_G_FAT * (food.fat_g or 0.0)
        + LOAD_PER_G_FIBRE * (food.fibre_g or 0.0)
        for food in foods
    )


def _load_left(load_kcal: float, after_min: Floats) -> Floats:
    """The exact solution of the emptying law, which Wright's omega function gives without stepping."""
    if load_kcal < 1e-9:
        return np.zeros_like(after_min)
    fullness = load_kcal / HALF_EMPTYING_LOAD_KCAL
    emptied = MAX_EMPTYING_KCAL_PER_MIN * after_min / HALF_EMPTYING_LOAD_KCAL
    exponent = math.log(fullness) + fullness - emptied
    # The function is slow, and far down its tail it equals the exponential to eight digits.
    left = np.exp(np.minimum(exponent, 0.0))
    left[exponent > -18] = wrightomega(exponent[exponent > -18])
    return HALF_EMPTYING_LOAD_KCAL * left


def _digest(foods: Sequence[Food], time_min: float, share_in_stomach: Floats) -> Absorption:
    share_arriving = np.concatenate([[1.0], share_in_stomach[:-1]]) - share_in_stomach
    available = _available_by_gi(foods)
    starch = np.zeros_like(share_arriving)
    glucose_arriving = np.zeros_like(share_arriving)
    for gi, grams in available.items():
        waiting, released = _first_order(grams * share_arriving, _breakdown_per_min(gi))
        starch += waiting
        glucose_arriving += released
    glucose, taken_up = _first_order(glucose_arriving, UPTAKE_PER_MIN)
    in_stomach = sum(available.values()) * share_in_stomach
    return Absorption(time_min, in_stomach, starch + glucose, np.cumsum(taken_up))


def _available_by_gi(foods: Sequence[Food]) -> dict[float, float]:
    """Available grams for each speed of breakdown. A sugar is part glucose and part slow sugar."""
    grams: dict[float, float] = defaultdict(float)
    for food in foods:
        sugars = min(food.sugars_g or 0.0, food.carbs_g)
        sugar_gi = DEFAULT_SUGAR_GI if food.gi is None else min(food.gi, GLUCOSE_GI)
        glucose_share = max(sugar_gi - SLOW_SUGAR_GI, 0.0) / (GLUCOSE_GI - SLOW_SUGAR_GI)
        grams[GLUCOSE_GI] += sugars * glucose_share
        grams[min(sugar_gi, SLOW_SUGAR_GI)] += sugars * (1 - glucose_share)
        grams[DEFAULT_STARCH_GI if food.gi is None else food.gi] += food.carbs_g - sugars
    return {gi: AVAILABLE_SHARE * amount for gi, amount in grams.items() if amount > 0}


def _breakdown_per_min(gi: float) -> float:
    """Set so that a food's two-hour glucose area is about GI percent of pure glucose's."""
    if gi >= GLUCOSE_GI:
        return math.inf
    gi = max(gi, SLOWEST_GI)
    return STARCH_BREAKDOWN_PER_MIN_AT_GI_50 * (gi / (GLUCOSE_GI - gi)) ** 0.8


def _first_order(inflow: Floats, rate_per_min: float) -> tuple[Floats, Floats]:
    """A pool that loses a fixed share each minute: what it holds, and what leaves it."""
    kept = math.exp(-rate_per_min)
    before_loss = fed_back(inflow, kept)
    return kept * before_loss, (1 - kept) * before_loss
