"""Made-up brains and tumours, for tests and benchmarks. They are not real scans."""

import numpy as np
from scipy import ndimage

from imaging.resampling import resample

T1_LEVELS, T2_LEVELS = np.array([0, 30, 65, 100], np.float32), np.array([0, 100, 60, 35], np.float32)


def brain_phantom(shape: tuple[int, int, int], seed: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """T1, T2 and labels: an ellipsoid with a folded cortex, and a ventricle off centre so that no mirror matches."""
    random = np.random.default_rng(seed)
    x, y, z = np.meshgrid(*(np.linspace(-1, 1, side, dtype=np.float32) for side in shape), indexing="ij", sparse=True)
    radius = np.sqrt(x**2 + y**2 + z**2) / 0.9
    folded = radius + 0.08 * resample(random.normal(size=(12, 12, 12)), shape)
    labels = np.select([radius > 1, folded > 0.94, folded > 0.72], [0, 1, 2], 3).astype(np.uint8)
    labels[(x - 0.2) ** 2 + (y - 0.15) ** 2 + (z - 0.1) ** 2 < 0.05] = 1
    t1, t2 = (
        np.where(labels > 0, (levels[labels] + 4 * random.standard_normal(shape, np.float32)).clip(min=1), 0)
        for levels in (T1_LEVELS, T2_LEVELS)
    )
    return t1, t2, labels


def with_skull(t1: np.ndarray, voxel_mm: float) -> np.ndarray:
    """Layers of CSF, bone and scalp around a bare brain, in noisy air. The volume must leave them 16 mm of room."""
    outside_mm = voxel_mm * ndimage.distance_transform_edt(t1 == 0)
    around = np.interp(outside_mm, [0, 2, 4, 7, 9, 12, 14, 16], [0.3, 0.2, 0.08, 0.1, 1.1, 1.2, 0.6, 0])
    noise = 0.02 * np.random.default_rng(0).standard_normal(t1.shape, np.float32)
    return np.where(t1 > 0, t1, abs(around + noise) * np.percentile(t1[t1 > 0], 90)).astype(np.float32)


def tumour_phantom(label: int, side: int = 64, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """An 8-bit slice and its mask. By label, the lump is bright, dark or striped."""
    random = np.random.default_rng(seed)
    y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    across, down = random.uniform(-0.35, 0.35, 2)
    mask = np.hypot(x - across, y - down) < random.uniform(0.22, 0.32)
    lump = (240, 15, 140 + 100 * np.sign(np.sin(16 * x)))[label]
    head = ndimage.gaussian_filter(np.where(mask, lump, 100.0 * (np.hypot(x, y) < 0.9)), 0.5)
    return (head + random.normal(0, 3, head.shape)).clip(0, 255).astype(np.uint8), mask
