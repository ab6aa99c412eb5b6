"""Which foods and meals raise a person most and least. Foods eaten together share the credit."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from predictors.insights.metrics import LOW_MG_DL
from predictors.insights.responses import Sitting

FEWEST_MEALS = 3


@dataclass(frozen=True)
class FoodEffect:
    name: str
    meals: int
    rise_mg_dl: float  # the median
    least_rise_mg_dl: float
    most_rise_mg_dl: float
    time_to_peak_min: float  # the median
    carbs_g: float  # the median, of the whole sitting


def rank_by_rise(named_sittings: Iterable[tuple[Iterable[str], Sitting]]) -> list[FoodEffect]:
    """Each name with enough measured sittings, highest rise first. Case and spacing do not tell names apart."""
    rows: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    spelling: dict[str, str] = {}
    for names, sitting in named_sittings:
        response = sitting.response
        if response and response.start_mg_dl >= LOW_MG_DL:  # food taken for a low is medicine
            keys = {" ".join(name.casefold().split()): name for name in names if name.strip()}
            spelling |= keys
            for key in keys:
                rows[key].append((response.rise_mg_dl, response.time_to_peak_min, sitting.carbs_g))
    effects = []
    for key, meals in rows.items():
        if len(meals) >= FEWEST_MEALS:
            rise, peak, carbs = np.median(meals, axis=0).tolist()
            effects.append(FoodEffect(spelling[key], len(meals), rise, min(meals)[0], max(meals)[0], peak, carbs))
    return sorted(effects, key=lambda effect: (-effect.rise_mg_dl, effect.name))


def most_and_least(ranked: list[FoodEffect], each: int = 5) -> tuple[list[FoodEffect], list[FoodEffect]]:
    """The two ends of a ranking, each from its extreme inwards. Nothing is at both."""
    most = ranked[: min(each, (len(ranked) + 1) // 2)]
    return most, ranked[len(most) :][::-1][:each]
