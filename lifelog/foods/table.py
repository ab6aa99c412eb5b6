"""The shipped food table: one compressed CSV file, read into memory when it is first needed."""

import csv
import gzip
import io
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from lifelog.foods.food import FNDDS, NUTRIENTS, SR28, Food, Portion

TABLE = Path(__file__).parent / "data" / "foods.csv.gz"
COLUMNS = ("id", "name", "category", "other_names", *NUTRIENTS, "portions")


@cache
def shipped_foods() -> dict[str, Food]:
    with gzip.open(TABLE, "rt", encoding="utf-8", newline="") as file:
        return {row["id"]: _food(row) for row in csv.DictReader(file)}


def _food(row: dict[str, Any]) -> Food:
    pairs = (each.rpartition("=") for each in row.pop("portions").split("|") if each)
    row |= {name: float(row[name]) if row[name] else None for name in NUTRIENTS}
    portions = tuple(Portion(name, float(grams)) for name, _, grams in pairs)
    return Food(**row, source=FNDDS if row["id"].startswith("fndds") else SR28, portions=portions)


def write_table(foods: Iterable[Food], path: Path) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    for food in foods:
        cells = [getattr(food, name) for name in COLUMNS[:-1]]
        portions = "|".join(f"{name}={grams:g}" for name, grams in food.portions)
        writer.writerow([*(f"{cell:g}" if isinstance(cell, float) else cell for cell in cells), portions])
    path.write_bytes(gzip.compress(text.getvalue().encode(), mtime=0))  # the same bytes on every build
