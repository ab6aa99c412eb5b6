"""Slices varied as heads lie and as scanners and image files differ."""

import torch
from torch import Tensor
from torch.nn import functional

from imaging.framing import framed_head, resized
from imaging.tumour_networks import network_input
from ml_training.tumour.slices import Slices


def framed(slices: Slices) -> Tensor:
    """Each slice as `classify` prepares it, with its tumour's mask as a second channel."""
    heads = (framed_head(image) for image in slices.images)
    pairs = zip(heads, slices.masks, strict=True)
    return torch.stack([torch.cat([head, frame.cut(mask).clamp(max=1)]) for (head, frame), mask in pairs])


def varied(heads: Tensor, side: int) -> tuple[Tensor, Tensor]:
    """The networks' input from the first channel, and the other channels, which are masks, moved along with it."""
    count = len(heads)

    def within(limit: float) -> Tensor:
        return limit * (2 * torch.rand(count) - 1)

    def each(values: Tensor) -> Tensor:
        return values.view(-1, 1, 1, 1)

    angle, mirror, down = within(0.3), within(1).sign(), within(0.14).exp()
    across = mirror * down * within(0.08).exp()
    cosine, sine = angle.cos(), angle.sin()
    moves = torch.stack([across * cosine, -down * sine, within(0.08), across * sine, down * cosine, within(0.08)], 1)
    grid = functional.affine_grid(moves.view(count, 2, 3), list(heads.shape), align_corners=False)
    moved = functional.grid_sample(heads, grid, align_corners=False)
    images, masks = moved[:, :1], resized(moved[:, 1:], side)
    # Turning blurs, so more of the slices are sharpened than are blurred.
    detail = images - functional.conv2d(images, torch.full((1, 1, 3, 3), 1 / 9), padding=1)
    images = (images + each(0.4 + within(1)) * detail).clamp(min=1e-4)
    images = images.minimum(each(4 + within(2.2)))  # a display window that burns out the brightest parts
    shading = resized(0.08 * torch.randn(count, 1, 3, 3), images.shape[-1]).exp()
    images = each(within(0.15).exp()) * shading * images ** each(within(0.3).exp())
    inputs = network_input(images, side)
    return inputs + each(0.05 * torch.rand(count) ** 3) * torch.randn(inputs.shape) * (inputs > -0.45), masks
