"""What the contrast check learns from: views of T1 brains, and of other scans simulated from them."""

import math

import torch
from scipy import ndimage
from torch import Tensor
from torch.nn import functional

from imaging.contrast import view_of
from ml_training.mri.chance import between, happens, one_of, smooth_field
from ml_training.mri.contrasts import random_slice, with_contrast
from ml_training.mri.pictures import random_picture


def random_views(brain: Tensor, kind: str, count: int) -> Tensor:
    """Of one slice of a `tissue_scale`, as one of `imaging.contrast.KINDS`."""
    plane = functional.pad(random_slice(brain), [8] * 4)[None]
    scale, share = functional.interpolate(plane, scale_factor=between(0.85, 1.3), mode="bicubic")[0]
    mask = share > 0.5
    spots = torch.multinomial(mask.flatten() + 1e-9, count).tolist()
    if kind == "other":
        levels = random_picture(max(mask.shape))[: mask.shape[0], : mask.shape[1]]
        mask |= happens(0.5)
    else:
        levels = with_contrast(scale, kind)
        if happens(0.5):
            levels, mask = _with_surroundings(levels, mask)
        if happens(0.2):  # a lesion, or a vessel after contrast agent
            levels = torch.where(smooth_field(mask.shape, between(2, 16)) > 1.4, between(0.2, 1.9), levels)
    if happens(0.6):  # thick slices, or a template
        sharp = (levels * mask, mask.float())
        widths = [between(0, 1.3), between(0, 0.8)][:: one_of((1, -1))]
        signal, weight = (torch.from_numpy(ndimage.gaussian_filter(each, widths)) for each in sharp)
        levels = signal / weight.clamp(min=1e-3)
    levels = levels.clamp(min=0) ** math.exp(between(-0.3, 0.3)) * (0.15 * smooth_field(mask.shape, 35)).exp()
    levels += 0.1 * between(0, 1) ** 2 * torch.randn(mask.shape)
    plane = torch.stack([levels, mask])
    views = (view_of(plane, *divmod(spot, mask.shape[1])) for spot in spots)
    return torch.stack([view.flip(one_of(([], [-1], [-1], [], [-2]))) for view in views])


def _with_surroundings(levels: Tensor, brain: Tensor) -> tuple[Tensor, Tensor]:
    """A loose mask, or a whole skull and scalp."""
    outside = torch.from_numpy(ndimage.distance_transform_edt(~brain.numpy())).float()
    scalp = between(0.4, 2) * (outside - between(2, 5)).clamp(0, 1)
    around = (between(0.05, 0.45) + scalp) * (0.5 * smooth_field(brain.shape, between(2, 8))).exp()
    return torch.where(brain, levels, around), outside < one_of((between(1, 3), between(3, 10), 99))
