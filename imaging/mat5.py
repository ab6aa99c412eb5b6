"""One numeric field of a struct in a level 5 MAT-file, as MATLAB, Octave and SciPy save by default.

SciPy's own reader is not used: one wrong type code in the file makes it crash the process.
"""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from imaging.errors import ImagingError

HEADER_BYTES, MATRIX, COMPRESSED, STRUCT_CLASS, NUMERIC_CLASSES, COMPLEX_FLAG = 128, 14, 15, 2, range(6, 16), 0x800
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}


def struct_field(content: bytes, variable: str, field: str, most_bytes: int) -> np.ndarray | None:
    order = "<" if content[126:128] == b"IM" else ">"
    for kind, body in _elements(content[HEADER_BYTES:], order):
        if kind == COMPRESSED:
            unpacker = zlib.decompressobj()
            unpacked = unpacker.decompress(body, most_bytes)
            if len(unpacked) == most_bytes:
                raise ImagingError(f"the file is too large: the limit is {most_bytes // 2**20} MB, unpacked")
            if not unpacker.eof:
                raise ValueError("the compressed data ends early")
            kind, body = next(_elements(unpacked, order))
        if kind != MATRIX:
            continue
        flags, shape, name, parts = _matrix(body, order)
        if name == variable.encode() and flags & 0xFF == STRUCT_CLASS and shape == [1, 1]:
            [width], names = struct.unpack(f"{order}i", next(parts)[1]), next(parts)[1]
            for at, (_, value) in zip(range(0, len(names), width), parts, strict=True):
                if names[at : at + width].split(b"\0")[0] == field.encode():
                    return _numbers(value, order)
    return None


def _numbers(body: bytes, order: str) -> np.ndarray | None:
    flags, shape, _, parts = _matrix(body, order)
    if flags & 0xFF not in NUMERIC_CLASSES or flags & COMPLEX_FLAG:
        return None
    kind, values = next(parts)
    return np.frombuffer(values, order + NUMBER_TYPES[kind]).reshape(shape, order="F")


def _matrix(body: bytes, order: str) -> tuple[int, list[int], bytes, Iterator[tuple[int, bytes]]]:
    parts = _elements(body, order)
    flags, shape, name = (next(parts)[1] for _ in range(3))
    return struct.unpack_from(f"{order}I", flags)[0], np.frombuffer(shape, f"{order}i4").tolist(), name, parts


def _elements(content: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        at += 8
        if small_size := kind >> 16:  # up to four bytes share the tag
            yield kind & 0xFFFF, content[at - 4 : at - 4 + small_size]
            continue
        if at + size > len(content):
            raise ValueError("an element runs past the end")
        yield kind, content[at : at + size]
        at += size if kind == COMPRESSED else size + -size % 8
