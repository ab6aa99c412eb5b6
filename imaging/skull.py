"""Finds the brain in a T1 head, with the networks that deepbet ships (Fisch and others, 2024)."""

import warnings

import numpy as np
from scipy import ndimage

from imaging.resampling import resample

WORKING_MM = 1.0
TALLEST_VIEW_MM = 260  # deepbet shrinks the whole view to 128 voxels, so a long neck would leave the brain too few


def strip_skull(voxels: np.ndarray, voxel_mm: np.ndarray) -> np.ndarray:
    """The mask of the brain and its CSF in an RAS volume. It is empty if no brain is found."""
    from deepbet import BrainExtraction  # it loads pandas, which nothing else here needs

    view = _view_of_head(voxels, voxel_mm)
    head = voxels[view]
    grid = np.round(voxel_mm * head.shape / WORKING_MM).clip(2, 256).astype(int).tolist()
    with warnings.catch_warnings(action="ignore"):  # torch frowns on the format of its weights
        extraction = BrainExtraction(no_gpu=True)
    brain = np.zeros(voxels.shape, bool)
    try:
        chances = extraction.run_model(np.array(resample(np.nan_to_num(head, nan=np.nanmin(head)), grid), order="C"))
    except (AssertionError, ValueError):  # its first network found nothing
        return brain
    parts, count = ndimage.label(chances > 0.5)
    if count:
        largest = ndimage.binary_fill_holes(parts == np.bincount(parts[parts > 0]).argmax())
        brain[view] = resample(largest, head.shape) > 0.5
    return brain & ~np.isnan(voxels)


def _view_of_head(voxels: np.ndarray, voxel_mm: np.ndarray) -> tuple[slice, ...]:
    """Without the far air and the shoulders."""
    sample = voxels[::2, ::2, ::2]
    dark, bright = np.nanpercentile(sample, [2, 99.5])
    tissue = sample >= dark + 0.15 * (bright - dark)
    view = []
    for axis, size_mm in enumerate(voxel_mm):
        areas = tissue.sum(axis=tuple({0, 1, 2} - {axis}))
        filled, margin = 2 * np.flatnonzero(areas >= 0.03 * areas.max()), round(20 / size_mm)
        start, stop = max(filled[0] - margin, 0), min(filled[-1] + margin + 2, voxels.shape[axis])
        view.append(slice(max(start, stop - round(TALLEST_VIEW_MM / size_mm)) if axis == 2 else start, stop))
    return tuple(view)
