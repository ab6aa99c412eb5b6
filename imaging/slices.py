"""One MRI slice from a PNG, JPEG, DICOM or Cheng .mat file. The contents say which, not the name."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pydicom
from PIL import Image, ImageOps
from pydicom import pixels, uid
from pydicom.filereader import read_file_meta_info

from imaging.errors import ImagingError
from imaging.files import reading
from imaging.mat5 import struct_field

MOST_BYTES = 128 * 2**20
LEAST_SIDE, MOST_SIDE, MOST_ELONGATION = 32, 4096, 3
LUMA = np.array([0.299, 0.587, 0.114], np.float32)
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
            start = file.read(132)
        if start[128:] == b"DICM" or start[:2] in (b"\x08\x00", b"\x02\x00"):  # old files lack the preamble
            found = _dicom(path, has_preamble=start[128:] == b"DICM")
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


def _dicom(path: Path, has_preamble: bool) -> Slice:
    if has_preamble and read_file_meta_info(path).get("TransferSyntaxUID") == uid.DeflatedExplicitVRLittleEndian:
        raise ImagingError("deflated DICOM is not read, as its size cannot be known beforehand: save it uncompressed")
    file = pydicom.dcmread(path, force=True)
    if "PixelData" not in file and "FloatPixelData" not in file:
        raise ImagingError("this DICOM file holds no image, or is cut short")
    if (modality := file.get("Modality") or "OT") not in ("MR", "OT", "SC"):  # the last two are saved screens
        raise ImagingError(f"an MR image is needed, and this one's modality is {modality}")
    if (frames := int(file.get("NumberOfFrames") or 1)) > 1:
        raise ImagingError(f"one slice is needed, and this has {frames} frames")
    height, width = map(float, file.get("PixelSpacing") or file.get("PixelAspectRatio") or (1, 1))
    aspect = height / width if height > 0 and width > 0 else 1.0
    _check_shape((file.Rows, file.Columns), aspect)
    if "TransferSyntaxUID" not in file.file_meta:
        implicit = file.original_encoding[0]
        file.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian if implicit else uid.ExplicitVRLittleEndian
    try:
        stored = file.pixel_array
    except (RuntimeError, NotImplementedError) as error:
        syntax = file.file_meta.TransferSyntaxUID.name
        raise ImagingError(
            f"its pixels are damaged, or cannot be decoded from {syntax}: save it uncompressed"
        ) from error
    if file.PhotometricInterpretation == "PALETTE COLOR":
        return Slice(pixels.apply_color_lut(stored, file)[..., :3] @ LUMA, aspect)
    if file.SamplesPerPixel == 3:
        return Slice(stored @ LUMA, aspect)
    values = pixels.apply_modality_lut(stored, file).astype(np.float32)
    if file.PhotometricInterpretation == "MONOCHROME1":
        values = -values
    if (padding := stored == file.get("PixelPaddingValue")).any() and not padding.all():
        values[padding] = values[~padding].min()
    return Slice(values, aspect)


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
