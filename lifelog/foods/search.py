"""Searching the common foods and a patient's own, with what they ate lately first."""

from datetime import datetime
from functools import lru_cache

from lifelog.accounts.models import Patient
from lifelog.diary.models import Meal
from lifelog.foods.catalogue import common_foods, last_load, own_food, with_gi
from lifelog.foods.everyday import everyday_food
from lifelog.foods.food import Food
from lifelog.foods.models import OwnFood
from lifelog.foods.ranking import Index

RECENT_MEALS = 200
EVERYDAY_BONUS, OWN_BONUS = 0.1, 2.0  # taken off a food's cost
RECENT_REACH = 6.0  # a recent food comes first if it costs under this much more than the best, and else soon after


def foods_search(*, patient: Patient, query: str, limit: int = 20) -> list[Food]:
    """With no query: the foods last eaten, then the patient's own."""
    common = _common_index(last_load())
    own = Index(map(own_food, OwnFood.objects.filter(patient=patient).order_by("-pk")))
    recent = [key for key in _recent_ids(patient) if key in own.foods or key in common.foods]

    def food(key: str) -> Food:
        return own.foods.get(key) or common.foods[key]

    if not query.strip():
        return with_gi(patient, [food(key) for key in dict.fromkeys([*recent, *own.foods])][:limit])
    costs = common.costs(query)
    if (usual := everyday_food(query, misspelt=not common.knows(query))) is not None:
        costs[usual] = min(costs.values(), default=0.0) - EVERYDAY_BONUS
    costs |= {key: cost - OWN_BONUS for key, cost in own.costs(query).items()}
    least = min(costs.values(), default=0.0)
    for place, key in enumerate(recent):
        if key in costs:
            costs[key] = least + (costs[key] - least) / RECENT_REACH - 1 - 0.2 / (1 + place)
    best = sorted(costs, key=lambda key: (costs[key], len(food(key).name), key))[:limit]
    return with_gi(patient, [food(key) for key in best])


@lru_cache(maxsize=1)
def _common_index(as_of: datetime | None) -> Index:
    return Index(common_foods(as_of).values())


def _recent_ids(patient: Patient) -> list[str]:
    meals = Meal.objects.filter(patient=patient).order_by("-time").values_list("items", flat=True)[:RECENT_MEALS]
    return list(dict.fromkeys(item["food"] for items in meals for item in items if item.get("food")))
