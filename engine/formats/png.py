"""PNG. Pillow reads the header; imagecodecs handles the pixels where Pillow would cut 16 bits down to 8."""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import PngImagePlugin

from rankfill.engine.formats import photo
from rankfill.engine.formats.base import Format
from rankfill.engine.raster import Raster

_DEPTH_AT, _HEADER_END = 24, 33  # Offsets into the signature and the IHDR chunk, which always come first.
_STAMP = "rankfill"


def read(path: Path) -> Raster:
    with PngImagePlugin.PngImageFile(path) as image:
        photo.check_header(path, image)
        content = path.read_bytes()
        pixels = imagecodecs.png_decode(content) if content[_DEPTH_AT] == 16 else photo.decode(image)
        return photo.photo_raster(pixels, image, stamp=image.info.get(_STAMP))


def write(paths: list[Path], raster: Raster) -> None:
    data = raster.data * np.uint8(255) if raster.data.dtype == bool else raster.data
    encoded = bytes(imagecodecs.png_encode(photo.with_planes(data, raster.alpha), level=4))
    chunks = []
    if icc := raster._metadata.get("icc"):
        chunks.append(_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(icc)))
    if dpi := raster._metadata.get("dpi"):
        chunks.append(_chunk(b"pHYs", struct.pack(">IIB", round(dpi[0] / 0.0254), round(dpi[1] / 0.0254), 1)))
    if exif := raster._metadata.get("exif"):
        chunks.append(_chunk(b"eXIf", exif))
    if stamp := raster._metadata.get("stamp"):
        chunks.append(_chunk(b"tEXt", f"{_STAMP}\0{stamp}".encode("latin-1", "replace")))
    paths[0].write_bytes(b"".join([encoded[:_HEADER_END], *chunks, encoded[_HEADER_END:]]))


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


PNG = Format(
    "PNG",
    (".png",),
    read,
    write,
    keeps=frozenset({"alpha", "icc", "exif", "dpi"}),
    dtypes=("bool", "uint8", "uint16"),
    channels=(1, 3),
)
