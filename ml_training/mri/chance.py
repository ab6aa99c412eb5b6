"""Random numbers and fields. All come from torch, which training seeds afresh for each step."""

from collections.abc import Sequence
from typing import TypeVar

import torch
from torch import Tensor
from torch.nn import functional

Item = TypeVar("Item")


def between(low: float, high: float) -> float:
    return low + (high - low) * float(torch.rand(()))


def happens(chance: float) -> bool:
    return between(0, 1) < chance


def one_of(items: Sequence[Item]) -> Item:
    return items[int(torch.randint(len(items), ()))]


def smooth_field(shape: Sequence[int], grain: float) -> Tensor:
    """Noise in two or three dimensions, with a spread of about 0.6, that changes over `grain` voxels."""
    knots = torch.randn(1, 1, *(int(side / grain) + 2 for side in shape))
    mode = "bilinear" if len(shape) == 2 else "trilinear"
    return functional.interpolate(knots, tuple(shape), mode=mode, align_corners=True)[0, 0]
