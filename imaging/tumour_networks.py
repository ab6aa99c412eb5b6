"""The VGG-style CNN and the L-net (Dénes-Fazakas 2025, 4.4), and the screen for unfamiliar images."""

from collections.abc import Sequence
from itertools import pairwise

from torch import Tensor, nn
from torch.nn import functional

from imaging.framing import resized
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
        classes: int = len(TUMOURS),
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
        self.layers = nn.Sequential(*layers, nn.Dropout(dropout), nn.Linear(sizes[-1], classes))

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


class Screen(nn.Module):
    """Two scores for each cell of eight pixels: that its tissue is unlike the training slices', and that it is tumour.

    A cell sees under half of the head's width, so that a familiar outline cannot vouch for what is inside it.
    """

    CELL = 8

    def __init__(self, widths: Sequence[int]) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for index, (before, filters) in enumerate(pairwise([1, *widths])):
            layers.append(nn.Conv2d(before, filters, 3 if index < 5 else 1, 1 if index else 2, int(index < 5)))
            layers += [nn.MaxPool2d(2) if index in (1, 3) else nn.Identity(), nn.BatchNorm2d(filters), nn.ReLU()]
        self.layers = nn.Sequential(*layers, nn.Conv2d(widths[-1], 2, 1))

    def forward(self, images: Tensor) -> Tensor:
        return self.layers(channels_last(images))


def tumour_network(kind: str, **layout: object) -> nn.Module:
    return {"cnn": Cnn, "lnet": LNet, "screen": Screen}[kind](**layout)


def network_input(heads: Tensor, side: int) -> Tensor:
    return resized(heads, side) - 0.5
