"""What people mean by an everyday word, where USDA's names do not show which food is the plain one."""

from rapidfuzz.distance import OSA

from lifelog.foods.food import fndds_id
from lifelog.foods.words import words_of

EVERYDAY = {
    "pizza, cheese pizza, margherita": "sr-21299",
    "pepperoni pizza": "sr-21302",
    "white rice": "sr-20045",
    "brown rice": "sr-20037",
    "pasta, spaghetti, macaroni, penne": "sr-20121",
    "mac and cheese": fndds_id("Macaroni or noodles with cheese"),
    "bread": "sr-18069",
    "toast": "sr-18070",
    "oats": "sr-08120",
    "potato, boiled potato": "sr-11367",
    "baked potato, jacket potato": "sr-11674",
    "grapes": "sr-09132",
    "tomato": "sr-11529",
    "egg, boiled egg": "sr-01129",
    "chicken": "sr-05013",
    "chicken breast": "sr-05064",
    "chocolate": "sr-19120",
    "walnuts": "sr-12155",
    "tofu": "sr-16427",
    "fries, french fries": fndds_id("Potato, french fries, NFS"),
    "chips": fndds_id("Potato chips, NFS"),
    "burger": fndds_id("Hamburger, NFS"),
    "steak": fndds_id("Beef, steak, NFS"),
    "cereal": fndds_id("Cereal, ready-to-eat, NFS"),
    "tea": fndds_id("Tea, hot, leaf, black"),
    "wine": fndds_id("Wine, red"),
    "soda": fndds_id("Soft drink, NFS"),
    "salad": fndds_id("Mixed salad greens, raw"),
}
_BY_WORDS = {" ".join(sorted(words_of(name))): key for names, key in EVERYDAY.items() for name in names.split(", ")}


def everyday_food(query: str, *, misspelt: bool) -> str | None:
    """The id of the food. Only a query with a word that is in no food's name may be one letter out."""
    asked = " ".join(sorted(words_of(query)))
    near = (key for words, key in _BY_WORDS.items() if len(asked) > 3 and OSA.distance(words, asked) == 1)
    return _BY_WORDS.get(asked) or (next(near, None) if misspelt else None)
