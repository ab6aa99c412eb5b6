"""The MNI152 template that nilearn ships: a brain from other scanners than IXI's, with very dark CSF."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy import ndimage

from imaging.volumes import read_volume


def template_file(part: str = "t1") -> Path | None:
    """`part` is t1, gm or wm. nilearn is not imported, which would take seconds."""
    nilearn = find_spec("nilearn")
    if not nilearn or not nilearn.origin:
        return None
    return next(Path(nilearn.origin).parent.glob(f"datasets/data/mni_icbm152_{part}_*.nii.gz"), None)


def template() -> tuple[np.ndarray, np.ndarray] | None:
    """The T1 volume, at 1 mm, and the core of its ventricles by the template's own maps of grey and white matter."""
    t1, grey, white = (template_file(part) for part in ("t1", "gm", "wm"))
    if not (t1 and grey and white):
        return None
    voxels, solid = read_volume(t1).voxels, read_volume(grey).voxels + read_volume(white).voxels
    deep = ndimage.minimum_filter(voxels > 0, 25)
    return voxels, ndimage.minimum_filter(deep & (solid < solid.max() / 2), 3)
