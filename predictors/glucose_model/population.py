"""The typical person of each diabetes type, and how far off that person's curve is for real people."""

import json
from dataclasses import dataclass
from pathlib import Path

from predictors.glucose_model.body import Traits

# Not through model_files, which would load torch into a worker that has no other use for it.
SHIPS_IN = Path(__file__).parent.parent / "weights"
FILE_NAME = "glucose-model.json"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Typical:
    traits: Traits
    band: list[float]


def read_population(chosen_dir: Path | None = None) -> dict[int, Typical]:
    """By diabetes type: from the operator's folder if it has the file, or else as shipped."""
    folder = chosen_dir if chosen_dir and (chosen_dir / FILE_NAME).exists() else SHIPS_IN
    card = json.loads((folder / FILE_NAME).read_text())
    if card.get("format_version") != FORMAT_VERSION:
        raise ValueError(f"{FILE_NAME} has format {card.get('format_version')}; this Lifelog reads {FORMAT_VERSION}")
    return {int(kind): Typical(Traits(**each["traits"]), each["band"]) for kind, each in card["types"].items()}
