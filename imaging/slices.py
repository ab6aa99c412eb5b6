"""One MRI slice from a PNG, JPEG, DICOM or Cheng .mat file. The contents say which, not the name."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from PIL import Image, ImageOps

from imaging.dicom import LUMA, MR_MODALITIES, frame_count, grey_frames, is_dicom, modality_of, open_dicom
from imaging.errors import ImagingError
from imaging.files import reading
from imaging.mat5 import struct_field

MOST_BYTES = 128 * 2**20
LEAST_SIDE, MOST_SIDE, MOST_ELONGATION = 32, 4096, 3
NOT_CHENG = "this .mat file has no cjdata.image, as Cheng's have"


@dataclass(frozen=True)
class Slice:
    pixels: np.ndarray  # rows run downwards; more signal is a larger number
    aspect: float = 1.0  # a pixel's height over its width


def read_slice(path: Path) -> Slice:
    with reading(path):
        if path.stat().st_size > MOST_BYTES:
            raise ImagingError(f"the file is too large: the limit is {MOST_BYTES // 2**20} MB")
        with path.open("rb") as file:
            start = file.read(8)
        if is_dicom(path):
            found = _dicom(path)
        elif start.startswith((b"\x89PNG", b"\xff\xd8")):
            found = Slice(_picture(path))
        elif h5py.is_hdf5(path):
            found = Slice(_hdf5_mat(path))
        elif start.startswith(b"MATLAB"):
            found = Slice(_older_mat(path))
        else:
            raise ImagingError("this is not a PNG, JPEG, DICOM or .mat file")
        _check_shape(found.pixels.shape, found.aspect)
        if found.pixels.dtype.kind not in "buif" or not np.isfinite(grey := found.pixels.astype(np.float32)).all():
            raise ImagingError("some pixels are not finite numbers")
        if grey.min() == grey.max():
            raise ImagingError("the image is blank")
        return Slice(grey, found.aspect)


def _check_shape(shape: Sequence[int], aspect: float = 1.0) -> None:
    sides = " x ".join(map(str, shape))
    if len(shape) != 2:
        raise ImagingError(f"one 2-D slice is needed, and this is {sides}")
    if max(shape) > MOST_SIDE:
        raise ImagingError(f"{sides} pixels is too large: the limit is {MOST_SIDE} a side")
    if min(shape) < LEAST_SIDE:
        raise ImagingError(f"{sides} pixels is too small: at least {LEAST_SIDE} a side are needed")
    if not 1 / MOST_ELONGATION <= aspect * shape[0] / shape[1] <= MOST_ELONGATION:
        raise ImagingError(f"at {sides} pixels the image is too long and thin to be one slice of a head")


def _picture(path: Path) -> np.ndarray:
    try:
        with Image.open(path, formats=["PNG", "JPEG"]) as picture:
            _check_shape(picture.size[::-1])
            if picture.format == "PNG" and (frames := getattr(picture, "n_frames", 1)) > 1:
                raise ImagingError(f"one slice is needed, and this has {frames} frames")
            picture.verify()  # a PNG's checksums, which decoding skips
    except Image.DecompressionBombError as error:
        raise ImagingError(f"the image is too large: the limit is {MOST_SIDE} pixels a side") from error
    with Image.open(path, formats=["PNG", "JPEG"]) as picture:
        upright = ImageOps.exif_transpose(picture)
    if upright.mode.startswith("I"):  # 16 bits, which a conversion would clip
        return np.asarray(upright)
    colours = np.asarray(upright.convert("RGBA"))
    return colours[..., :3] @ LUMA * (colours[..., 3] / np.float32(255))


def _dicom(path: Path) -> Slice:
    file = open_dicom(path)
    if (modality := modality_of(file)) not in MR_MODALITIES:
        raise ImagingError(f"an MR image is needed, and this one's modality is {modality}")
    if (frames := frame_count(file)) > 1:
        raise ImagingError(f"one slice is needed, and this has {frames} frames")
    height, width = map(float, file.get("PixelSpacing") or file.get("PixelAspectRatio") or (1, 1))
    aspect = height / width if height > 0 and width > 0 else 1.0
    _check_shape((file.Rows, file.Columns), aspect)
    return Slice(grey_frames(file)[0], aspect)


def _hdf5_mat(path: Path) -> np.ndarray:
    """MATLAB 7.3, as Cheng published them."""
    with h5py.File(path, "r") as file:
        if not isinstance(image := file.get("cjdata/image"), h5py.Dataset):
            raise ImagingError(NOT_CHENG)
        _check_shape(image.shape[::-1])
        return image[()].T  # MATLAB stores columns first


def _older_mat(path: Path) -> np.ndarray:
    image = struct_field(path.read_bytes(), "cjdata", "image", MOST_BYTES)
    if image is None:
        raise ImagingError(NOT_CHENG)
    return image
