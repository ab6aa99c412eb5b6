"""Trained networks on disk: NAME.safetensors, and NAME.json, the card, which holds the network's layout."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import nn

from imaging.errors import ImagingError

SHIPPED_DIR = Path(__file__).parent / "weights"
FORMAT_VERSION = 2  # networks of format 1 expect their input prepared another way
NOT_FOR_DIAGNOSIS = "For research only. Not a medical device, and not for diagnosis."

Network = TypeVar("Network", bound=nn.Module)


def holds(folder: Path, name: str) -> bool:
    return (folder / f"{name}.json").is_file()


def load_network(folder: Path, name: str, build: Callable[..., Network]) -> tuple[Network, dict[str, Any]]:
    if not holds(folder, name):
        raise ImagingError(f"{folder} holds no model named {name}")
    try:
        card = json.loads((folder / f"{name}.json").read_text())
        if card["format_version"] not in (1, FORMAT_VERSION):
            raise ValueError(f"it has format {card['format_version']}, and this Lifelog reads 1 and {FORMAT_VERSION}")
        network = build(**card["network"])
        network.load_state_dict(load_file(folder / f"{name}.safetensors"))
    except (OSError, ValueError, KeyError, TypeError, RuntimeError, SafetensorError) as error:
        raise ImagingError(f"the model {name} in {folder} cannot be loaded: {str(error)[:200]}") from error
    return network.eval(), card


def folder_for(task: str, chosen: Path | None) -> Path:
    """The operator's folder if it holds any network for the task. Theirs and the shipped ones are never mixed."""
    if chosen and not any(chosen.glob("*.safetensors")):
        raise ImagingError(f"{chosen} holds no trained model")
    return chosen if chosen and any(chosen.glob(f"{task}-*.json")) else SHIPPED_DIR
