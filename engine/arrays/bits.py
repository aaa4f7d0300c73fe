"""Masks as compressed bits."""

import math
import zlib

import numpy as np


def pack(marks: np.ndarray | None) -> bytes:
    """Bools as compressed bits; nothing at all, if none is true."""
    return zlib.compress(np.packbits(marks).data, 1) if marks is not None and marks.any() else b""


def unpack(bits: bytes, shape: tuple[int, ...]) -> np.ndarray:
    if not bits:
        return np.zeros(shape, bool)
    count = math.prod(shape)
    packed = np.frombuffer(zlib.decompressobj().decompress(bits, count // 8 + 1), np.uint8)
    return np.unpackbits(packed, count=count).view(bool).reshape(shape)
