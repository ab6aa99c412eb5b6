"""NIfTI, Analyze, MGH and DICOM volumes, turned to RAS axes on the way in and back on the way out."""

import gzip
import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from nibabel import orientations
from nibabel.filebasedimages import ImageFileError

from imaging.dicom import is_dicom
from imaging.errors import ImagingError
from imaging.files import reading
from imaging.series import read_series

MOST_VOXELS = 100_000_000
MM_IN_UNIT = {1: 1000.0, 3: 0.001}  # NIfTI's codes for metres and micrometres
RAS = orientations.axcodes2ornt("RAS")
FORMATS = (nibabel.AnalyzeImage, nibabel.MGHImage)  # NIfTI descends from Analyze


@dataclass(frozen=True)
class Volume:
    voxels: np.ndarray  # RAS axes; NaN where the file has no finite value
    affine_mm: np.ndarray  # of those axes
    source: Any  # the nibabel image
    modality: str | None = None  # only DICOM states one
    notices: list[str] = field(default_factory=list)

    @property
    def voxel_mm(self) -> np.ndarray:
        return np.linalg.norm(self.affine_mm[:3, :3], axis=0)

    @property
    def voxel_ml(self) -> float:
        return abs(float(np.linalg.det(self.affine_mm[:3, :3]))) / 1000

    @property
    def states_its_orientation(self) -> bool:
        if isinstance(self.source, nibabel.Nifti1Pair):
            return bool(self.source.header["sform_code"] or self.source.header["qform_code"])
        return isinstance(self.source, nibabel.MGHImage)

    def shares_grid_with(self, other: "Volume") -> bool:
        return self.voxels.shape == other.voxels.shape and np.allclose(self.affine_mm, other.affine_mm, atol=0.01)


def read_volume(path: Path, series: str | None = None) -> Volume:
    if not path.is_dir():
        with reading(path):
            if path.suffix.lower() in {".img", ".hdr"} or not is_dicom(path):  # bare voxels may start like DICOM
                if series is not None:
                    raise ImagingError("a series can be chosen in a DICOM folder only")
                image = _open(path)
                volume = _turned_to_ras(image)
                _verify_checksum(Path(image.file_map["image"].filename))
                return volume
    image, modality, notices = read_series(path, series, MOST_VOXELS)
    return replace(_turned_to_ras(image), modality=modality, notices=notices)


def _turned_to_ras(image: Any) -> Volume:
    shape = _checked_shape(image)
    affine = image.affine.copy()
    if isinstance(image, nibabel.Nifti1Pair):
        affine[:3] *= MM_IN_UNIT.get(int(image.header["xyzt_units"]) % 8, 1.0)
    if not np.isfinite(affine).all() or np.linalg.matrix_rank(affine[:3, :3]) < 3:
        raise ImagingError("the header gives no usable voxel size and orientation")
    voxels = image.get_fdata(dtype=np.float32, caching="unchanged").reshape(shape)
    voxels[np.isinf(voxels)] = np.nan
    turn = orientations.io_orientation(affine)
    return Volume(orientations.apply_orientation(voxels, turn), affine @ orientations.inv_ornt_aff(turn, shape), image)


def labels_like(volume: Volume, labels: np.ndarray, description: str) -> nibabel.Nifti1Image:
    """RAS labels as a NIfTI image with the source's own shape, affine and units."""
    source = volume.source
    turn = orientations.ornt_transform(RAS, orientations.io_orientation(source.affine))
    voxels = orientations.apply_orientation(labels, turn).reshape(source.shape)
    kind = nibabel.Nifti2Image if isinstance(source.header, nibabel.Nifti2Header) else nibabel.Nifti1Image
    image = kind(voxels, source.affine)
    image.header.set_xyzt_units("mm")
    if isinstance(source, nibabel.Nifti1Pair):
        # Viewers differ in which of the two transforms they trust, so both are kept as they were.
        for name in (
            "pixdim",
            "xyzt_units",
            *(key for key in source.header if key.startswith(("q", "sform", "srow"))),
        ):
            image.header[name] = source.header[name]
    image.header.set_intent("label")
    image.header["descrip"] = description
    return image


def _open(path: Path) -> Any:
    try:
        image = nibabel.load(path, mmap=False)
    except ImageFileError:
        image = None
    if not isinstance(image, FORMATS):
        raise ImagingError("this is not a NIfTI, Analyze, MGH or DICOM volume, or its header is damaged")
    for part in (Path(image.file_map[key].filename or "") for key in ("header", "image") if key in image.file_map):
        if not part.is_file():
            raise ImagingError(f"its other half, {part.name}, is missing")
    return image


def _checked_shape(image: Any) -> tuple[int, ...]:
    """From the header alone, so that nothing oversized is ever read."""
    shape = tuple(int(side) for side in image.shape)
    sides = " x ".join(map(str, shape))
    if len(shape) < 3 or min(shape[:3]) < 2 or any(side != 1 for side in shape[3:]):
        raise ImagingError(f"one 3-D volume is needed, and this is {sides}")
    if math.prod(shape) > MOST_VOXELS:
        raise ImagingError(f"{sides} voxels is too large: the limit is {MOST_VOXELS:,}")
    if image.get_data_dtype().kind not in "uif":
        raise ImagingError("the voxels are colours or complex numbers, and a magnitude image is needed")
    return shape[:3]


def _verify_checksum(path: Path) -> None:
    """nibabel stops at the last voxel, short of gzip's checksum, and would take damaged voxels for real ones."""
    if path.suffix.lower() in {".gz", ".mgz"}:
        with gzip.open(path) as file:
            file.seek(9 * MOST_VOXELS)  # a bound: the widest voxel has 8 bytes
