"""Food names as search compares them: no case, no accents and no plurals."""

import re
import unicodedata
from functools import lru_cache

IRREGULAR = {"leaves": "leaf", "loaves": "loaf", "halves": "half", "nfs": "nfs", "ns": "ns"}
# Other spellings, and other countries' words, as USDA writes them.
SPELLINGS = {
    "yoghurt": "yogurt", "donut": "doughnut", "omelette": "omelet", "chilli": "chili", "fibre": "fiber",
    "aubergine": "eggplant", "courgette": "zucchini", "prawn": "shrimp", "beetroot": "beet", "porridge": "oatmeal",
    "wholemeal": "whole wheat", "wholewheat": "whole wheat", "wholegrain": "whole grain", "skimmed": "skim",
    "crisps": "potato chip", "mince": "ground", "minced": "ground", "swede": "rutabaga", "lasagne": "lasagna",
    "catsup": "ketchup", "coke": "cola", "hotdog": "hot dog", "sweetcorn": "corn", "cornflakes": "corn flake",
    "milkshake": "milk shake", "icecream": "ice cream", "kiwifruit": "kiwi fruit", "lowfat": "low fat",
    "veggie": "vegetable",
}  # fmt: skip


def words_of(text: str) -> list[str]:
    if not text.isascii():
        text = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return [stem for word in re.findall(r"[^\W_]+", re.sub("['\u2019]", "", text.casefold())) for stem in _stems(word)]


@lru_cache(maxsize=20_000)
def _stems(word: str) -> tuple[str, ...]:
    spelling = SPELLINGS.get(word) or SPELLINGS.get(word.removesuffix("s")) or word
    return tuple(_singular(each) for each in spelling.split())


def _singular(word: str) -> str:
    """Not always a word: "cookie" and "cookies" both give "cooky". It only has to be the same for both."""
    if word in IRREGULAR or len(word) <= 3:
        return IRREGULAR.get(word, word)
    for ending, stem in (("(?<=..)ies?", "y"), ("oes", "o"), ("(?<=[cs]h)es?|(?<=x)es", ""), ("(?<![su])s", "")):
        word, changed = re.subn(f"(?:{ending})$", stem, word)
        if changed:
            break
    return word
