"""Random patches of brains, varied as heads lie, as masks are drawn and as scanners differ."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from scipy import ndimage
from scipy.spatial.transform import Rotation
from torch import Tensor
from torch.nn import functional

from imaging.alignment import BACKGROUND, BRIGHT, DARK, LIMIT, align_levels
from ml_training.mri.chance import between, happens, smooth_field
from ml_training.tissue.subjects import Subject

NO_SIGNAL = -0.25  # on the scale used here, where the darkest CSF is 0 and white matter is 1
SHIFTS = ((-0.2, 0.08), (-0.12, 0.14), (-0.05, 0.05))  # of the level of CSF, grey and white matter


def example(subject: Subject) -> Tensor:
    """Axial slices first. The channels are each contrast, each tissue's share, and the distance out of the brain."""
    brain = subject.contrasts[0] != 0
    outside, nearest = ndimage.distance_transform_edt(~brain, return_indices=True)
    # The surface is carried outwards, so that turning a patch does not mix the background into it.
    levels = [(align_levels(each, brain)[*nearest] - DARK) / (BRIGHT - DARK) for each in subject.contrasts]
    shares = [subject.labels == label for label in (1, 2, 3)]
    return torch.from_numpy(np.stack([each.T for each in (*levels, *shares, outside)], dtype=np.float32))


def random_patch(brain: Tensor, size: Sequence[int]) -> tuple[Tensor, Tensor]:
    """From an `example`: the network's input, and each voxel's share of background, CSF, grey and white matter."""
    patch = _cut(brain, [size[0] + 2, *size[1:]])  # two more slices to blur with
    if happens(0.5):
        patch = patch.flip(-1)
    levels, shares, outside = patch[:-4], patch[-4:-1].clone(), patch[-1]
    mask = outside < 0.5
    if happens(0.55):
        levels = _with_surroundings(levels, outside)
        mask = outside < between(0.7, 3.2) + between(0, 1) * smooth_field(outside.shape, 10)
        mask |= shares[1:].sum(dim=0) > 0.5
        shares[0] += outside.clamp(max=1).minimum(1 - shares.sum(dim=0))  # whatever a loose mask adds counts as CSF
    elif happens(0.25):  # a mask drawn on the cortex, as templates have
        mask &= (shares[0] < 0.5) | (_blurred(outside, (-1, -2, -3), 1 / 3) < 0.1)
    if happens(0.75):
        levels = torch.stack([_as_from_another_scanner(each, shares) for each in levels])
    stack = torch.where(mask, (DARK + (BRIGHT - DARK) * levels).clamp(-LIMIT, LIMIT), BACKGROUND)
    shares = mask * shares / shares.sum(dim=0).clamp(min=0.4)
    return stack[:, 1:-1], torch.cat([1 - shares.sum(dim=0, keepdim=True), shares])[:, 1:-1]


def _cut(brain: Tensor, size: Sequence[int]) -> Tensor:
    """Around a random brain voxel: on the voxel grid, or else tilted and scaled."""
    sides = torch.tensor(brain.shape[1:])
    while brain[-1, *(centre := (torch.rand(3) * sides).long())] > 0:
        pass
    half = torch.tensor(size) // 2
    centre = centre.minimum(sides - half).maximum(half.minimum(sides // 2))
    if happens(0.65) and (sides >= 2 * half + 1).all():
        starts = (centre - half).minimum(sides - torch.tensor(size)).tolist()
        return brain[:, *(slice(start, start + side) for start, side in zip(starts, size, strict=True))]
    turn = torch.from_numpy(Rotation.from_rotvec(0.25 * torch.randn(3).numpy()).as_matrix()).float()
    zoom = between(1.2, 1.7) if happens(0.15) else between(0.85, 1.15)  # much enlarged, for wide ventricles
    moves = torch.cat([turn * torch.tensor(size) / zoom, (2 * centre + 1 - sides)[:, None]], dim=1) / sides[:, None]
    grid = functional.affine_grid(moves.flip(0)[None, :, [2, 1, 0, 3]], [1, 1, *size], align_corners=False)
    return functional.grid_sample(brain[None], grid, padding_mode="border", align_corners=False)[0]


def _with_surroundings(levels: Tensor, outside: Tensor) -> Tensor:
    """Made-up CSF, dura, bone and marrow around the brain, since the training scans are cut off at its surface."""
    around = between(-0.2, 0.25) + between(0, 0.5) * smooth_field(outside.shape, between(2, 7)).clamp(min=-0.2)
    around += between(0, 0.3) * (-((outside - between(1, 3)) ** 2)).exp() + between(0, 0.1) * torch.randn(outside.shape)
    if happens(0.25):
        around += between(0, 0.5) * (outside - 1.5).clamp(0, 2)
    spill = between(0.01, 0.45) ** outside  # the share of the brain's own signal
    return spill * levels + (1 - spill) * around.clamp(min=NO_SIGNAL)


def _as_from_another_scanner(levels: Tensor, shares: Tensor) -> Tensor:
    if happens(0.5):
        shifts = torch.tensor([between(*each) for each in SHIFTS])
        levels = levels + _blurred(torch.tensordot(shifts, shares, 1), (-1, -2, -3), between(0.05, 0.25))
    levels = levels.sign() * levels.abs() ** math.exp(between(-0.45, 0.4))
    if happens(0.2):  # thick slices
        levels = _blurred(levels, (-int(between(1, 4)),), between(0.15, 1 / 3))
    elif happens(0.25):  # a resampled scan or a template; below zero, a sharper scan
        levels = _blurred(levels, (-1, -2, -3), between(-0.1, 0.22))
    bias = (between(0, 0.2) * smooth_field(levels.shape, 40)).exp()
    levels = (levels - NO_SIGNAL) * bias + NO_SIGNAL
    dark, bright = between(-0.15, 0.12), between(0.92, 1.08)
    return dark + (bright - dark) * levels + 0.09 * between(0, 1) ** 2 * torch.randn(levels.shape)


def _blurred(volume: Tensor, axes: Sequence[int], neighbours_weight: float) -> Tensor:
    for axis in axes:
        volume = volume + neighbours_weight * (volume.roll(1, axis) + volume.roll(-1, axis) - 2 * volume)
    return volume
