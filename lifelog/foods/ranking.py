"""Which foods a few typed words mean. The plainest food that has all of them comes first."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from rapidfuzz import process
from rapidfuzz.distance import OSA

from lifelog.foods.food import FNDDS, Food
from lifelog.foods.words import words_of

MOST_WORDS = 8
LINKING_WORDS = frozenset(words_of("a and or of with in the"))
# Words that say a food is the ordinary one. NFS and NS are USDA's "not further specified".
PLAIN_WORDS = LINKING_WORDS | frozenset(
    words_of("nfs ns as to type raw fresh cooked boiled plain regular whole enriched no added 100 all varieties ripe")
)
# USDA files some foods under their group, as in "Fish, salmon" and "Nuts, almonds".
GROUP_WORDS = frozenset(words_of("fish nuts seeds cheese beverages spices melons crustaceans soft drink cereal snacks"))
# Few people mean these unless they say so. Dry rice has nearly three times the carbohydrate of cooked.
UNUSUAL_WORDS = frozenset(
    words_of("baby babyfood infant toddler dry dried dehydrated powder uncooked unprepared imitation meatless "
             "concentrate mix flour ingredient diet free school")
)  # fmt: skip
EATEN_COOKED = re.compile(r"grains|legume|beef|pork|poultry|lamb|fish|eggs|^dairy and egg", re.IGNORECASE)

# Costs, where a word of the name that was not asked for costs 1.
PREFIX, TYPO, BY_OTHER_NAME = 1.5, 2.0, 3.0
OTHER_SUBJECT, UNUSUAL, BRANDED, NO_WEIGHED_PORTION, NOT_AS_EATEN = 2.5, 3.0, 1.5, 0.3, 0.5


class Index:
    def __init__(self, foods: Iterable[Food]) -> None:
        self.foods = {food.id: food for food in foods}
        self._named: dict[str, list[str]] = defaultdict(list)
        self._also_called: dict[str, list[str]] = defaultdict(list)
        for food in self.foods.values():
            for word in set(words_of(food.name)):
                self._named[word].append(food.id)
            for word in set(words_of(food.other_names)):
                self._also_called[word].append(food.id)
        self._words = sorted({*self._named, *self._also_called})

    def costs(self, query: str) -> dict[str, float]:
        """For each food that has every word, how far it is from what was asked."""
        words = words_of(query)[:MOST_WORDS]
        asked: set[str] = set()
        found: dict[str, float] | None = None
        for word in [each for each in words if each not in LINKING_WORDS] or words:
            having: dict[str, float] = {}
            for reading, cost in self._readings(word).items():
                asked.add(reading)
                for index, extra in ((self._named, 0.0), (self._also_called, BY_OTHER_NAME)):
                    for key in index.get(reading, ()):
                        having[key] = min(having.get(key, cost + extra), cost + extra)
            found = having if found is None else {key: found[key] + having[key] for key in found.keys() & having.keys()}
        return {key: cost + _oddness(self.foods[key], asked) for key, cost in (found or {}).items()}

    def knows(self, query: str) -> bool:
        return all(word in self._named for word in words_of(query))

    def _readings(self, word: str) -> dict[str, float]:
        """What a word may stand for. One that names foods as it is means itself, so "pea" is not "peach"."""
        if len(self._named.get(word, ())) > 2:
            return {word: 0.0}
        edits = 0 if len(word) < 4 else 1 if len(word) < 8 else 2
        near = process.extract(word, self._words, scorer=OSA.distance, score_cutoff=edits, limit=10)
        readings = {other: TYPO * distance + self._rarity(other) for other, distance, _ in near}
        readings |= {other: PREFIX + self._rarity(other) for other in self._words if other.startswith(word)}
        return readings | {word: 0.0}

    def _rarity(self, word: str) -> float:
        return (1 + len(self._named.get(word, ()))) ** -0.25


def _oddness(food: Food, asked: set[str]) -> float:
    subject, words = _parts(food.name)
    unasked = words - asked
    cost = sum(0.05 if word in PLAIN_WORDS else 1.0 for word in unasked)
    # "Banana bread" and "Bread, banana" are bread.
    cost += OTHER_SUBJECT * bool(subject - asked - PLAIN_WORDS - GROUP_WORDS)
    cost -= 0.6 * len(subject & unasked & GROUP_WORDS)
    cost += UNUSUAL * bool(unasked & UNUSUAL_WORDS or ("raw" in unasked and EATEN_COOKED.search(food.category)))
    cost += BRANDED * bool(re.search(r"[A-Z]{4}", food.name))
    cost += NO_WEIGHED_PORTION * (not food.portions or food.portions[0].name.endswith("(estimate)"))
    return cost + NOT_AS_EATEN * (food.source != FNDDS) - 0.3 * ("nfs" in words)


@lru_cache(maxsize=20_000)
def _parts(name: str) -> tuple[frozenset[str], frozenset[str]]:
    """The words before the first comma, which say what the food is, and all that count."""
    name = re.sub(r"\([^)]*\)|NS as to [^,]*|no added fat|without (added )?salt", "", name)
    return frozenset(words_of(re.split(r",| with ", name)[0])), frozenset(words_of(name))
