"""One DICOM file's header and pixels, in any of the usual transfer syntaxes."""

import zlib
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import pydicom
from pydicom import Dataset, encaps, pixels, uid
from pydicom.filereader import read_file_meta_info

from imaging.errors import ImagingError

MOST_INFLATED_BYTES = 256 * 2**20
META_START = 144  # after the preamble, "DICM" and the element that gives the length of the rest
LUMA = np.array([0.299, 0.587, 0.114], np.float32)
MR_MODALITIES = ("MR", "OT", "SC")  # the last two are saved screens
# pydicom decodes these only with plugins that are under the GPL or can crash the process.
CODECS = dict.fromkeys((uid.JPEGExtended12Bit, uid.JPEGLossless, uid.JPEGLosslessSV1), "jpeg8_decode")
CODECS |= dict.fromkeys((uid.JPEGLSLossless, uid.JPEGLSNearLossless), "jpegls_decode")


def is_dicom(path: Path) -> bool:
    start = _start(path)
    return start[128:] == b"DICM" or start[:2] in (b"\x08\x00", b"\x02\x00")  # old files lack the preamble


def open_dicom(path: Path, *, header_only: bool = False) -> Dataset:
    if _start(path)[128:] == b"DICM":
        _check_inflated_size(path)
    file = pydicom.dcmread(path, force=True, stop_before_pixels=header_only)
    if not header_only and "PixelData" not in file and "FloatPixelData" not in file:
        raise ImagingError("this DICOM file holds no image, or is cut short")
    if "TransferSyntaxUID" not in file.file_meta:
        implicit = file.original_encoding[0]
        file.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian if implicit else uid.ExplicitVRLittleEndian
    return file


def modality_of(file: Dataset) -> str:
    return file.get("Modality") or "OT"


def frame_count(file: Dataset) -> int:
    return int(file.get("NumberOfFrames") or 1)


def frame_value(file: Dataset, frame: int, group: str, keyword: str) -> Any:
    """An enhanced file keeps such a value in a group of the frame's or of all frames; a classic file, at the top."""
    own = file.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1]
    for groups in [*own, *file.get("SharedFunctionalGroupsSequence", [])]:
        if groups.get(group) and keyword in groups.get(group)[0]:
            return groups.get(group)[0].get(keyword)
    return file.get(keyword)


def grey_frames(file: Dataset) -> np.ndarray:
    """As (frame, row, column). More signal is a larger number."""
    try:
        stored = _stored(file)
    except (RuntimeError, NotImplementedError) as error:
        syntax = file.file_meta.TransferSyntaxUID.name
        raise ImagingError(f"its pixels are damaged, or cannot be decoded from {syntax}") from error
    shape = (frame_count(file), file.Rows, file.Columns)
    if file.PhotometricInterpretation == "PALETTE COLOR":
        return (pixels.apply_color_lut(stored, file)[..., :3] @ LUMA).reshape(shape)
    if file.SamplesPerPixel == 3:
        return (stored @ LUMA).reshape(shape)
    stored = stored.reshape(shape)
    values = np.stack([_rescaled(each, file, frame) for frame, each in enumerate(stored)], dtype=np.float32)
    if file.PhotometricInterpretation == "MONOCHROME1":
        values = -values
    if (padding := stored == file.get("PixelPaddingValue")).any() and not padding.all():
        values[padding] = values[~padding].min()
    return values


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(132)


def _check_inflated_size(path: Path) -> None:
    meta = read_file_meta_info(path)
    if meta.get("TransferSyntaxUID") == uid.DeflatedExplicitVRLittleEndian:
        deflated = path.read_bytes()[META_START + meta.FileMetaInformationGroupLength :]
        if len(zlib.decompressobj(-zlib.MAX_WBITS).decompress(deflated, MOST_INFLATED_BYTES)) == MOST_INFLATED_BYTES:
            raise ImagingError(f"the file is too large: it unpacks to over {MOST_INFLATED_BYTES // 2**20} MB")


def _stored(file: Dataset) -> np.ndarray:
    if (codec := CODECS.get(file.file_meta.TransferSyntaxUID)) is None:
        return file.pixel_array
    shape = (file.Rows, file.Columns) if file.SamplesPerPixel == 1 else (file.Rows, file.Columns, 3)
    frames = []
    for encoded in encaps.generate_frames(file.PixelData, number_of_frames=frame_count(file)):
        if b"\xff\xd9" not in encoded[-16:]:  # the decoder would make the missing rows up
            raise RuntimeError("the frame has no end marker")
        # Given `out`, the decoder refuses a frame whose own header states another size.
        out = np.empty(shape, np.uint16 if file.BitsStored > 8 else np.uint8)
        frames.append(getattr(imagecodecs, codec)(encoded, out=out))
    if not file.PixelRepresentation:
        return np.stack(frames)
    spare_bits = 16 - file.BitsStored
    return (np.stack(frames).astype(np.uint16) << spare_bits).view(np.int16) >> spare_bits


def _rescaled(stored: np.ndarray, file: Dataset, frame: int) -> np.ndarray:
    if file.get("ModalityLUTSequence"):
        return pixels.apply_modality_lut(stored, file)
    slope, intercept = (
        frame_value(file, frame, "PixelValueTransformationSequence", key)
        for key in ("RescaleSlope", "RescaleIntercept")
    )
    return stored * np.float32(slope or 1) + np.float32(intercept or 0)
