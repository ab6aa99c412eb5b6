"""Files written from the formats' descriptions, and where that is short, not by the library that reads them."""

import struct

import h5py
import numpy as np
import pytest
from django.core.management import CommandError, call_command

EXPLICIT_LITTLE_ENDIAN = "1.2.840.10008.1.2.1"


def write_dicom(path, pixels, *, syntax=EXPLICIT_LITTLE_ENDIAN, bare=False, fragment=None, more=None):
    """DICOM parts 5 and 10. A bare file has no preamble and implicit types; a fragment is a compressed frame."""

    def element(tag, kind, value):
        if isinstance(value, int):
            value = struct.pack("<H", value)
        elif isinstance(value, str):
            value = value.encode() + (b"\0" if kind == "UI" else b" ") * (len(value) % 2)
        head = struct.pack("<HH", tag >> 16, tag & 0xFFFF)
        if bare:
            return head + struct.pack("<I", len(value)) + value
        return head + kind.encode() + struct.pack("<2xI" if kind == "OW" else "<H", len(value)) + value

    bits = 8 * pixels.itemsize
    fields = {
        0x00080060: ("CS", "MR"),
        0x00280002: ("US", 3 if pixels.ndim == 3 else 1),
        0x00280004: ("CS", "RGB" if pixels.ndim == 3 else "MONOCHROME2"),
        0x00280006: ("US", 0),
        0x00280010: ("US", pixels.shape[0]),
        0x00280011: ("US", pixels.shape[1]),
        0x00280100: ("US", bits),
        0x00280101: ("US", bits),
        0x00280102: ("US", bits - 1),
        0x00280103: ("US", int(pixels.dtype.kind == "i")),
    } | (more or {})
    body = b"".join(element(tag, *fields[tag]) for tag in sorted(fields))
    if fragment is None:
        body += element(0x7FE00010, "OW", pixels.tobytes())
    else:
        fragment += b"\0" * (len(fragment) % 2)
        body += struct.pack("<HH2s2xi", 0x7FE0, 0x10, b"OB", -1) + struct.pack("<HHI", 0xFFFE, 0xE000, 0)
        body += struct.pack("<HHI", 0xFFFE, 0xE000, len(fragment)) + fragment + struct.pack("<HHI", 0xFFFE, 0xE0DD, 0)
    meta = element(0x00020010, "UI", syntax)
    preamble = bytes(128) + b"DICM" + element(0x00020000, "UL", struct.pack("<I", len(meta))) + meta
    path.write_bytes(body if bare else preamble + body)


def write_series(folder, voxels, affine, *, number=1, name="", skip=(), more=None):
    """A file for each slice along the last axis, with names and instance numbers in no order. `affine` is RAS."""
    folder.mkdir(parents=True, exist_ok=True)
    lps = np.diag([-1, -1, 1, 1]) @ affine
    sizes = np.linalg.norm(lps[:3, :2], axis=0)

    def decimals(values):
        return "DS", "\\".join(f"{each:.5f}" for each in values)

    for index, shuffled in enumerate(np.random.default_rng(number).permutation(voxels.shape[2])):
        fields = {
            0x0008103E: ("LO", name),
            0x0020000E: ("UI", f"1.2.3.{number}"),
            0x00200011: ("IS", str(number)),
            0x00200013: ("IS", str(shuffled)),
            0x00200032: decimals((lps @ [0, 0, index, 1])[:3]),
            0x00200037: decimals((lps[:3, :2] / sizes).T.ravel()),
            0x00280030: decimals(sizes[::-1]),
        }
        if index not in skip:
            write_dicom(folder / f"S{number}I{shuffled}", voxels[:, :, index].T, more=fields | (more or {}))
    return folder


def write_cheng_mat(path, pixels, name="cjdata"):
    """MATLAB 7.3: HDF5 behind a 512-byte header, with columns stored first."""
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset(f"{name}/image", data=pixels.T.astype(np.int16), compression="gzip")
        file[f"{name}/label"] = [[1.0]]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def write_analyze(stem, voxels, voxel_mm):
    """Analyze 7.5, as iSeg-2017 has it: a fourth axis of one, and the first axis running to the left."""
    header = bytearray(348)
    struct.pack_into("<i", header, 0, 348)
    struct.pack_into("<5h", header, 40, 4, *voxels.shape, 1)
    struct.pack_into("<2h", header, 70, {"uint8": 2, "int16": 4}[voxels.dtype.name], 8 * voxels.itemsize)
    struct.pack_into("<3f", header, 80, *[voxel_mm] * 3)
    stem.with_suffix(".hdr").write_bytes(header)
    stem.with_suffix(".img").write_bytes(voxels[::-1].tobytes(order="F"))


def assert_refused(command, *arguments, out, saying):
    with pytest.raises(CommandError, match=saying) as refusal:
        call_command(command, *arguments, "--out", out)
    assert "\n" not in str(refusal.value)
    assert not out.exists()
