"""What the photo formats share: orientation, alpha, and the metadata that Pillow finds."""

import re
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageFile

from rankfill.engine.arrays.metadata import (
    Colours,
    Metadata,
    PhotoMetadata,
)
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.formats.base import check_size

ORIENTATION = 0x0112


def upright(pixels: np.ndarray, orientation: Any) -> np.ndarray:
    """Apply an EXIF or TIFF orientation."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return pixels


def check_header(path: Path, image: ImageFile.ImageFile) -> None:
    check_size(path, (image.height, image.width, 3 if image.mode == "P" else len(image.getbands())))


def decode(image: Image.Image) -> np.ndarray:
    """8-bit grey or RGB, with alpha last if there is any; or CMYK."""
    if image.mode == "CMYK":
        return np.asarray(image)
    grey = image.mode in ("1", "L", "LA")
    mode = ("L" if grey else "RGB") + ("A" if image.has_transparency_data else "")
    return np.asarray(image if image.mode == mode else image.convert(mode))


def photo_raster(pixels: np.ndarray, image: Image.Image, lossy: bool = False) -> Raster:
    """A Raster from decoded pixels, turned upright. The EXIF data is marked upright too, so it never applies twice."""
    exif, orientation = _marked_upright(image.info.get("exif") or b"")
    photo = PhotoMetadata(
        icc=image.info.get("icc_profile") or None,
        exif=exif or None,
        xmp=upright_xmp(image.info.get("xmp")),
        dpi=turned_dpi(image.info.get("dpi"), orientation),
        one_bit=image.mode == "1",
        lossy=lossy,
    )
    planes, alpha = as_cube(upright(pixels, orientation)), None
    if planes.shape[2] in (2, 4) and image.mode != "CMYK":
        planes, alpha = planes[..., :-1], np.ascontiguousarray(planes[..., -1])
    data = np.ascontiguousarray(planes[..., 0] if planes.shape[2] == 1 else planes)
    colours: Colours = "grey" if data.ndim == 2 else "cmyk" if image.mode == "CMYK" else "rgb"
    metadata = Metadata(colours=colours, photo=photo, has_other_pages=getattr(image, "n_frames", 1) > 1)
    return Raster(data, alpha=alpha, metadata=metadata)


def _marked_upright(block: bytes) -> tuple[bytes, int]:
    """An EXIF block with its orientation set to 1 in place, which keeps a maker's note valid; and what that was."""
    block = block.removeprefix(b"Exif\0\0")
    order = {b"II": "<", b"MM": ">"}.get(block[:2])
    if order is None:
        return b"", 1
    with suppress(struct.error):
        (first,) = struct.unpack_from(order + "I", block, 4)
        for at in range(first + 2, first + 2 + 12 * struct.unpack_from(order + "H", block, first)[0], 12):
            code, kind = struct.unpack_from(order + "HH", block, at)
            if code == ORIENTATION:
                value = struct.Struct(order + ("I" if kind == 4 else "H"))
                return block[: at + 8] + value.pack(1) + block[at + 8 + value.size :], value.unpack_from(block, at + 8)[
                    0
                ]
    return block, 1


def upright_xmp(xmp: bytes | str | None) -> bytes | None:
    content = xmp.encode() if isinstance(xmp, str) else xmp
    return re.sub(rb"""(tiff:Orientation(?:=["']|>))[2-8]""", rb"\g<1>1", content) if content else None


def is_one_bit(raster: Raster) -> bool:
    """Whether it was read from a 1-bit picture, and is still only black and white."""
    data = raster.data
    plain = raster.metadata.photo.one_bit and data.dtype == np.uint8 and raster.alpha is None
    return bool(plain and ((data == 0) | (data == 255)).all())


def turned_dpi(dpi: Any, orientation: Any) -> tuple[float, float] | None:
    if not dpi or not all(0 < float(side) < 1e6 for side in dpi):
        return None
    across, down = float(dpi[0]), float(dpi[1])
    return (down, across) if orientation in (5, 6, 7, 8) else (across, down)


def with_planes(data: np.ndarray, *extras: np.ndarray | None) -> np.ndarray:
    """The data in native byte order with the extra channels after its own, each rescaled to its depth."""
    dtype = data.dtype.newbyteorder("=")
    planes = [as_cube(data), *(as_cube(_at_depth(extra, dtype)) for extra in extras if extra is not None)]
    joined = np.concatenate(planes, axis=2, dtype=dtype) if len(planes) > 1 else planes[0]
    return np.ascontiguousarray(joined[..., 0] if joined.shape[2] == 1 else joined, dtype)


def _at_depth(plane: np.ndarray, dtype: np.dtype) -> np.ndarray:
    if plane.dtype.name == dtype.name:
        return plane
    old, new = (np.iinfo(kind).max if kind.kind in "iu" else 1 for kind in (plane.dtype, dtype))
    scaled = plane * (new / old)
    return (scaled if dtype.kind == "f" else np.rint(scaled)).astype(dtype)
