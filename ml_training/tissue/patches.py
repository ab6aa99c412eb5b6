"""Random patches of brains, varied as scanners vary."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional

from imaging.alignment import BACKGROUND, LIMIT


def random_patch(stack: Tensor, labels: Tensor, size: Sequence[int]) -> tuple[Tensor, Tensor]:
    """Centred on a brain voxel where the volume's edges allow, and mirrored left to right half of the time."""
    short = [
        each for have, want in zip(labels.shape[::-1], size[::-1], strict=True) for each in (0, max(want - have, 0))
    ]
    if any(short):
        stack, labels = functional.pad(stack, short, value=BACKGROUND), functional.pad(labels, short)
    while not labels[centre := tuple(int(torch.randint(side, ())) for side in labels.shape)]:
        pass
    starts = [
        min(max(at - want // 2, 0), have - want) for at, want, have in zip(centre, size, labels.shape, strict=True)
    ]
    window = [slice(start, start + want) for start, want in zip(starts, size, strict=True)]
    stack, labels = stack[:, *window].float(), labels[*window]
    if torch.rand(()) < 0.5:
        stack, labels = stack.flip(-1), labels.flip(-1)
    return _as_from_another_scanner(stack), labels


def _as_from_another_scanner(stack: Tensor) -> Tensor:
    brain = stack > BACKGROUND
    if torch.rand(()) < 0.25:  # thick slices, or a scan that has been resampled
        axis = int(torch.randint(1, 4, ()))
        neighbours = [torch.where(brain.roll(by, axis), stack.roll(by, axis), stack) for by in (-1, 1)]
        stack = stack + 0.25 * torch.rand(()) * (sum(neighbours) - 2 * stack)
    corners = torch.randn(1, len(stack), 2, 2, 2)
    shading = 0.07 * functional.interpolate(corners, stack.shape[1:], mode="trilinear", align_corners=True)[0]
    contrast = 1 + 0.08 * torch.randn(len(stack), 1, 1, 1)
    noise = 0.1 * torch.rand(()) ** 2 * torch.randn(stack.shape)
    return torch.where(brain, (stack * contrast + shading + noise).clamp(-LIMIT, LIMIT), BACKGROUND)
