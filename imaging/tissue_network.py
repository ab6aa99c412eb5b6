"""A U-net of any kind as a function from a stack of axial slices to tissue scores."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from imaging.alignment import BACKGROUND
from imaging.unet import UNet

TISSUES = ("csf", "grey", "white")  # labels 1, 2 and 3; 0 is background
SLICES_AT_ONCE = 8


class TissueNetwork(nn.Module):
    """Reads (batch, contrast, slice, row, column). The 2-D kind sees each slice with its two neighbours."""

    def __init__(self, kind: str, contrasts: int, widths: Sequence[int], dropout: float = 0.0) -> None:
        super().__init__()
        self.unet = UNet(kind, 3 * contrasts if kind == "2d" else contrasts, len(TISSUES) + 1, widths, dropout)

    def forward(self, stacks: Tensor) -> Tensor:
        """Scores for every slice; from the 2-D kind, for all but the first and the last."""
        if self.unet.kind != "2d":
            return self.unet(stacks)
        triples = torch.cat([stacks[:, :, :-2], stacks[:, :, 1:-1], stacks[:, :, 2:]], dim=1)
        scores = self.unet(triples.transpose(1, 2).flatten(0, 1))
        return scores.unflatten(0, (len(stacks), -1)).transpose(1, 2)

    @torch.inference_mode()
    def probabilities(self, stack: Tensor) -> Tensor:
        """Of each tissue, for one whole stack of any size, given that the voxel is brain."""
        margin, multiple = 4, self.unet.side_multiple
        padding = [each for side in stack.shape[:0:-1] for each in (margin, margin + -(side + 2 * margin) % multiple)]
        padded = functional.pad(stack, padding, value=BACKGROUND)[None]
        if self.unet.kind == "2d":
            starts = range(0, padded.shape[2] - 2, SLICES_AT_ONCE)
            inner = torch.cat([self(padded[:, :, start : start + SLICES_AT_ONCE + 2]) for start in starts], dim=2)
            scores = functional.pad(inner, (0, 0, 0, 0, 1, 1))
        else:
            scores = self(padded)
        return functional.pad(scores[0, 1:], [-each for each in padding]).softmax(dim=0)
