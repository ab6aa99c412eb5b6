"""Finds the brain in a skull-stripped scan, and tells when the scan is not one."""

import numpy as np
from scipy import ndimage

from imaging.errors import ImagingError

LARGEST_BRAIN_ML = 2400  # with its CSF; an adult's whole head is over 3,000
LEAST_EXTENT_MM, MOST_EXTENT_MM = 16, 500
SCALP_AND_SKULL_MM = 20
SKULL_TO_SCALP_BRIGHTNESS = 0.6


def brain_mask(voxels: np.ndarray) -> np.ndarray:
    """Whatever is not background: zero, NaN, or the value that the volume's corners share after a rescaling."""
    brain = ~np.isnan(voxels) & (voxels != 0)
    corners = voxels[np.ix_(*[[0, -1]] * 3)]
    if np.all(corners == corners.flat[0]):
        brain &= voxels != corners.flat[0]
    if not brain.any():
        raise ImagingError("the volume is blank")
    return brain


def bounding_box(brain: np.ndarray) -> tuple[slice, ...]:
    return ndimage.find_objects(brain.view(np.uint8))[0]


def check_extent(extent_mm: np.ndarray) -> None:
    if extent_mm.min() < LEAST_EXTENT_MM or extent_mm.max() > MOST_EXTENT_MM:
        sides = " x ".join(f"{side:.3g}" for side in extent_mm)
        raise ImagingError(f"the contents measure {sides} mm, which is no human brain: check the header's voxel size")


def check_is_stripped(t1: np.ndarray, brain: np.ndarray, voxel_mm: float) -> None:
    volume_ml = brain.sum() * voxel_mm**3 / 1000
    if volume_ml > LARGEST_BRAIN_ML:
        reason = f"{volume_ml:,.0f} mL of it is not background, which is more than a brain"
    elif _has_a_skull(t1, brain, voxel_mm):
        reason = "it has a dark layer under a bright one, as a T1 scan has with the skull and scalp on"
    else:
        return
    raise ImagingError(f"the scan needs skull-stripping first, with a tool such as SynthStrip or BET: {reason}")


def _has_a_skull(t1: np.ndarray, brain: np.ndarray, voxel_mm: float) -> bool:
    """In T1 a bare brain brightens from its surface inwards. A head darkens first, from fat to bone."""
    depths_mm = ndimage.distance_transform_edt(np.pad(ndimage.binary_fill_holes(brain), 1))[1:-1, 1:-1, 1:-1] * voxel_mm
    layers = np.ceil(depths_mm / 2)
    above_black = np.where(brain, t1 - min(t1[brain].min(), 0), 0)
    present = [layer for layer in np.unique(layers) if 0 < layer <= SCALP_AND_SKULL_MM / 2]
    brightness = np.array([np.median(above_black[layers == layer]) for layer in present])
    return bool((brightness < SKULL_TO_SCALP_BRIGHTNESS * np.maximum.accumulate(brightness)).any())
