"""Finds the brain in a skull-stripped scan, and tells when the scan is not one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from imaging.errors import ImagingError
from imaging.resampling import resample

LARGEST_BRAIN_ML = 2400  # with its CSF; an adult's whole head is over 3,000
LEAST_EXTENT_MM, MOST_EXTENT_MM = 16, 500
SCALP_AND_SKULL_MM = 20
SKULL_TO_SCALP_BRIGHTNESS = 0.6


@dataclass(frozen=True)
class Brain:
    """What a mask holds, cut to its bounding box and resampled to cubic voxels."""

    mask: np.ndarray  # on the scan's own grid
    box: tuple[slice, ...]
    contrasts: list[np.ndarray]
    coarse_mask: np.ndarray
    voxel_mm: float


def cut_out(contrasts: Sequence[np.ndarray], mask: np.ndarray, voxel_mm: np.ndarray, to_mm: float) -> Brain:
    box = bounding_box(mask)
    inside = mask[box]
    _check_extent(extent_mm := voxel_mm * inside.shape)
    # Rounded twice, so that a header's last digit cannot tip a half one way or the other.
    grid = np.round(np.round(extent_mm / to_mm, 2)).astype(int).tolist()
    share = resample(inside, grid)
    # Dividing by the share of brain keeps the background from darkening the surface.
    scans = [resample(np.where(inside, np.nan_to_num(each[box]), 0), grid) / share.clip(min=1e-6) for each in contrasts]
    if not (coarse_mask := share > 0.49).any():
        raise ImagingError("the volume holds only scattered voxels")
    return Brain(mask, box, scans, coarse_mask, to_mm)


def brain_mask(voxels: np.ndarray) -> np.ndarray:
    """Whatever is not background: zero, NaN, or the value that the volume's corners share after a rescaling."""
    brain = ~np.isnan(voxels) & (voxels != 0)
    corners = voxels[np.ix_(*[[0, -1]] * 3)]
    if np.all(corners == corners.flat[0]):
        brain &= voxels != corners.flat[0]
    if not brain.any():
        raise ImagingError("the volume is blank")
    box = bounding_box(brain)
    # CSF can be as black as the background, and is then a hole in the brain.
    brain[box] = ndimage.binary_fill_holes(brain[box]) & ~np.isnan(voxels[box])
    return brain


def bounding_box(brain: np.ndarray) -> tuple[slice, ...]:
    return ndimage.find_objects(brain.view(np.uint8))[0]


def _check_extent(extent_mm: np.ndarray) -> None:
    if extent_mm.min() < LEAST_EXTENT_MM or extent_mm.max() > MOST_EXTENT_MM:
        sides = " x ".join(f"{side:.3g}" for side in extent_mm)
        raise ImagingError(f"the contents measure {sides} mm, which is no human brain: check the header's voxel size")


def is_stripped(found: Brain) -> bool:
    volume_ml = found.coarse_mask.sum() * found.voxel_mm**3 / 1000
    return volume_ml <= LARGEST_BRAIN_ML and not _has_a_skull(found.contrasts[0], found.coarse_mask, found.voxel_mm)


def _has_a_skull(t1: np.ndarray, brain: np.ndarray, voxel_mm: float) -> bool:
    """In T1 a bare brain brightens from its surface inwards. A head darkens first, from fat to bone."""
    depths_mm = ndimage.distance_transform_edt(np.pad(ndimage.binary_fill_holes(brain), 1))[1:-1, 1:-1, 1:-1] * voxel_mm
    layers = np.ceil(depths_mm / 2)
    above_black = np.where(brain, t1 - min(t1[brain].min(), 0), 0)
    present = [layer for layer in np.unique(layers) if 0 < layer <= SCALP_AND_SKULL_MM / 2]
    brightness = np.array([np.median(above_black[layers == layer]) for layer in present])
    return bool((brightness < SKULL_TO_SCALP_BRIGHTNESS * np.maximum.accumulate(brightness)).any())
