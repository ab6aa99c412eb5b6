"""A model on disk: NAME.safetensors for its weights, and NAME.json, its card. Never a pickle."""

import json
from pathlib import Path
from typing import Any

from safetensors.torch import load_file, save
from torch import Tensor

SHIPPED_DIR = Path(__file__).parent / "weights"
FORMAT_VERSION = 1


def write_model(folder: Path, name: str, weights: dict[str, Tensor], card: dict[str, Any]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    contents = {
        f"{name}.safetensors": save({key: tensor.contiguous() for key, tensor in weights.items()}),
        f"{name}.json": (json.dumps({"format_version": FORMAT_VERSION} | card, indent=2) + "\n").encode(),
    }
    for file_name, content in contents.items():
        # A running worker must never read half a file.
        draft = folder / f".{file_name}.part"
        draft.write_bytes(content)
        draft.replace(folder / file_name)


def read_model(folder: Path, name: str) -> tuple[dict[str, Tensor], dict[str, Any]]:
    card = json.loads((folder / f"{name}.json").read_text())
    if card.get("format_version") != FORMAT_VERSION:
        raise ValueError(f"{name}.json has format {card.get('format_version')}; this Lifelog reads {FORMAT_VERSION}")
    return load_file(folder / f"{name}.safetensors"), card


def folder_with(name: str, chosen: Path | None, shipped: Path = SHIPPED_DIR) -> Path:
    """The operator's folder need hold only the models that they have trained again."""
    if chosen and not any(Path(chosen).glob("*.safetensors")):
        raise FileNotFoundError(f"{chosen} holds no trained model")
    return chosen if chosen and (chosen / f"{name}.json").exists() else shipped
