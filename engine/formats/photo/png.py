"""PNG. Pillow reads the header; imagecodecs handles the pixels where Pillow would cut 16 bits down to 8."""

import io
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image, PngImagePlugin

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.base import Format
from rankfill.engine.formats.photo import pictures

_DEPTH_AT, _HEADER_END = 24, 33  # Offsets into the signature and the IHDR chunk, which always come first.
_STAMP = "rankfill"
_COLOUR = (b"gAMA", b"cHRM", b"sRGB", b"cICP")


def read(path: Path, variable: str | None) -> Raster:
    with PngImagePlugin.PngImageFile(path) as image:
        pictures.check_header(path, image)
        content = path.read_bytes()
        if image.width * image.height > 8 * 1040 * len(content):  # Deflate shrinks nothing more than 1032-fold.
            raise RankfillError(f"{path.name} holds fewer pixels than its header says. Was the copy cut short?")
        pixels = imagecodecs.png_decode(content) if content[_DEPTH_AT] == 16 else pictures.decode(image)
        found = _chunks(content, (b"eXIf", *_COLOUR))
        if b"eXIf" in found:  # It may follow the pixels, where Pillow has not looked.
            image.info["exif"] = found.pop(b"eXIf")
        raster = pictures.photo_raster(pixels, image)
        photo = replace(raster.metadata.photo, png_colour=found or None)
        return raster.with_metadata(photo=photo, stamp=image.info.get(_STAMP))


def _chunks(content: bytes, kinds: tuple[bytes, ...]) -> dict[bytes, bytes]:
    found, at = {}, 8
    while at + 8 <= len(content):
        size, kind = struct.unpack_from(">I4s", content, at)
        if kind in kinds:
            found[kind] = content[at + 8 : at + 8 + size]
        at += 12 + size
    return found


def write(paths: list[Path], raster: Raster) -> None:
    data = raster.data * np.uint8(255) if raster.data.dtype == bool else raster.data
    if pictures.is_one_bit(raster):
        Image.fromarray(data != 0).save(buffer := io.BytesIO(), "PNG")
        encoded = buffer.getvalue()
    else:
        encoded = bytes(imagecodecs.png_encode(pictures.with_planes(data, raster.alpha), level=4))
    chunks = [_chunk(*each) for each in (raster.metadata.photo.png_colour or {}).items()]
    if xmp := raster.metadata.photo.xmp:
        chunks.append(_chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + xmp))
    if icc := raster.metadata.photo.icc:
        chunks.append(_chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(icc)))
    if dpi := raster.metadata.photo.dpi:
        chunks.append(_chunk(b"pHYs", struct.pack(">IIB", round(dpi[0] / 0.0254), round(dpi[1] / 0.0254), 1)))
    if exif := raster.metadata.photo.exif:
        chunks.append(_chunk(b"eXIf", exif))
    if stamp := raster.metadata.stamp:
        chunks.append(_chunk(b"tEXt", f"{_STAMP}\0{stamp}".encode("latin-1", "replace")))
    paths[0].write_bytes(b"".join([encoded[:_HEADER_END], *chunks, encoded[_HEADER_END:]]))


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


PNG = Format(
    "PNG",
    (".png",),
    read,
    write,
    keeps=frozenset({"alpha", "icc", "exif", "xmp", "dpi", "png_colour", "world_file", "sidecars"}),
    dtypes=("bool", "uint8", "uint16"),
    channels=(1, 3),
)
