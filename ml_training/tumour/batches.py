"""Slices varied as heads lie and as scanners differ."""

import torch
from torch import Tensor
from torch.nn import functional

from imaging.tumour_networks import resized


def varied(images: Tensor, masks: Tensor, side: int) -> tuple[Tensor, Tensor]:
    """Turned, scaled, shifted and mirrored with their masks, and changed in brightness and contrast.

    Give it the slices at full size. Turning blurs, and a network that met only blurred slices misjudges sharp ones;
    shrinking them to `side` afterwards hides that blur.
    """
    count = len(images)

    def within(limit: float) -> Tensor:
        return limit * (2 * torch.rand(count) - 1)

    angle, scale, mirror = within(0.3), (within(0.17) - 0.05).exp(), within(1).sign()
    cosine, sine = scale * angle.cos(), scale * angle.sin()
    moves = torch.stack([mirror * cosine, -sine, within(0.1), mirror * sine, cosine, within(0.1)], dim=1)
    both = torch.cat([images + 0.5, masks], dim=1)
    grid = functional.affine_grid(moves.view(count, 2, 3), list(both.shape), align_corners=False)
    images, masks = resized(functional.grid_sample(both, grid, align_corners=False), side).split(1, dim=1)
    gamma, gain = within(0.25).exp().view(-1, 1, 1, 1), within(0.15).exp().view(-1, 1, 1, 1)
    return gain * images.clamp(min=1e-4) ** gamma - 0.5, masks
