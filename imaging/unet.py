"""One U-net, with 2-D, 3-D or (2+1)-D convolutions (Dénes-Fazakas 2025, 4.3)."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

KINDS = ("2d", "3d", "2plus1d")


class UNet(nn.Module):
    """`widths` are the filters of each level, from the full-size one down to the bridge.

    Sides must be multiples of `side_multiple`. In three dimensions the slices run along the first spatial axis.
    """

    def __init__(self, kind: str, channels: int, classes: int, widths: Sequence[int], dropout: float = 0.0) -> None:
        super().__init__()
        if kind not in KINDS:
            raise ValueError(f"a U-net is one of {', '.join(KINDS)}, not {kind}")
        self.kind = kind
        self.side_multiple = 2 ** (len(widths) - 1)
        flat = kind == "2d"
        widen = nn.ConvTranspose2d if flat else nn.ConvTranspose3d
        self.pool = nn.MaxPool2d(2) if flat else nn.MaxPool3d(2)
        self.encoder = nn.ModuleList(_block(kind, *sizes, dropout) for sizes in pairwise([channels, *widths]))
        self.enlargers = nn.ModuleList(widen(below, here, 2, stride=2) for below, here in pairwise(widths[::-1]))
        self.decoder = nn.ModuleList(_block(kind, 2 * here, here, dropout) for here in widths[-2::-1])
        self.output = (nn.Conv2d if flat else nn.Conv3d)(widths[0], classes, 1)

    def forward(self, images: Tensor) -> Tensor:
        features = self.encoder[0](channels_last(images))
        skips = []
        for block in self.encoder[1:]:
            skips.append(features)
            features = block(self.pool(features))
        for enlarge, block in zip(self.enlargers, self.decoder, strict=True):
            features = block(torch.cat([skips.pop(), enlarge(features)], dim=1))
        return self.output(features)


def channels_last(images: Tensor) -> Tensor:
    """The layout in which a CPU convolves fastest. `contiguous` would leave one-channel images as they are."""
    layout = torch.channels_last if images.ndim == 4 else torch.channels_last_3d
    return torch.empty_like(images, memory_format=layout).copy_(images)


def _block(kind: str, channels: int, filters: int, dropout: float) -> nn.Sequential:
    return nn.Sequential(_layer(kind, channels, filters), nn.Dropout(dropout), _layer(kind, filters, filters))


def _layer(kind: str, channels: int, filters: int) -> nn.Sequential:
    if kind == "2d":
        return nn.Sequential(nn.Conv2d(channels, filters, 3, padding=1), nn.ELU(inplace=True), nn.BatchNorm2d(filters))
    if kind == "3d":
        return nn.Sequential(nn.Conv3d(channels, filters, 3, padding=1), nn.ELU(inplace=True), nn.BatchNorm3d(filters))
    return nn.Sequential(
        nn.Conv3d(channels, filters, (1, 3, 3), padding=(0, 1, 1)),
        nn.Conv3d(filters, filters, (3, 1, 1), padding=(1, 0, 0)),
        nn.ELU(inplace=True),
        nn.BatchNorm3d(filters),
    )
