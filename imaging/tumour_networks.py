"""The VGG-style CNN and the L-net (Dénes-Fazakas 2025, 4.4). Both answer with class scores and mask scores."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from imaging.unet import UNet, channels_last

TUMOURS = ("meningioma", "glioma", "pituitary")  # in the order of Cheng's labels
LNET_FEATURES = 9


class Cnn(nn.Module):
    """Blocks of convolution and pooling, then dense layers. Each of the last maps is averaged to one number."""

    def __init__(
        self,
        widths: Sequence[int],
        pools: Sequence[int],
        dense: Sequence[int],
        dropout: float = 0.2,
        channels: int = 1,
    ) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for (before, filters), pool in zip(pairwise([channels, *widths]), pools, strict=True):
            # ELU rises with its input, so pooling first gives the same result for less work.
            layers += [nn.Conv2d(before, filters, 3, padding=1), nn.MaxPool2d(pool) if pool > 1 else nn.Identity()]
            layers += [nn.ELU(), nn.BatchNorm2d(filters)]
        layers += [nn.AdaptiveAvgPool2d(1), nn.Flatten()]
        sizes = [widths[-1], *dense]
        for before, neurons in pairwise(sizes):
            layers += [nn.Dropout(dropout), nn.Linear(before, neurons), nn.ReLU()]
        self.layers = nn.Sequential(*layers, nn.Dropout(dropout), nn.Linear(sizes[-1], len(TUMOURS)))

    def forward(self, images: Tensor) -> tuple[Tensor, Tensor | None]:
        return self.layers(channels_last(images)), None


class LNet(nn.Module):
    """A U-net whose last-but-one layer, of nine filters, feeds both the mask and a CNN."""

    def __init__(self, unet_widths: Sequence[int], cnn: dict, unet_dropout: float = 0.0) -> None:
        super().__init__()
        self.unet = UNet("2d", 1, LNET_FEATURES, unet_widths, unet_dropout)
        self.mask = nn.Conv2d(LNET_FEATURES, 2, 1)
        self.cnn = Cnn(**cnn, channels=LNET_FEATURES)

    def forward(self, images: Tensor) -> tuple[Tensor, Tensor | None]:
        features = functional.elu(self.unet(images))
        return self.cnn(features)[0], self.mask(features)


def tumour_network(kind: str, **layout: object) -> nn.Module:
    return {"cnn": Cnn, "lnet": LNet}[kind](**layout)


def network_input(image: np.ndarray, side: int) -> Tensor:
    """One slice, padded to a square and resized, with the scanner's gain and offset taken out."""
    pixels = torch.from_numpy(image.astype(np.float32))
    pixels = (pixels - pixels.min()) / (pixels.max() - pixels.min()).clamp(min=1e-30)
    square = resized(functional.pad(pixels, square_padding(image.shape))[None, None], side)[0]
    head = square[square >= square.mean()]  # so that the air around the head does not set the scale
    return square / head.mean().clamp(min=1e-6) - 0.5


def square_padding(shape: Sequence[int]) -> list[int]:
    spare = [max(shape) - side for side in shape[::-1]]
    return [each for total in spare for each in (total // 2, total - total // 2)]


def resized(images: Tensor, side: int) -> Tensor:
    return functional.interpolate(images, (side, side), mode="bilinear", antialias=side < images.shape[-1])
