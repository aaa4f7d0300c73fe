"""What the photo formats share: orientation, alpha, and the metadata that Pillow finds."""

from collections.abc import Mapping
from dataclasses import replace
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
from rankfill.engine.formats.photo import blocks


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


def photo_raster(pixels: np.ndarray, found: PhotoMetadata, turn: bool = True, is_cmyk: bool = False) -> Raster:
    """A Raster from decoded pixels and blocks as they were found. A map is not turned, since GDAL does not turn it."""
    exif, by_exif = blocks.clean_exif(found.exif or b"", turn)
    xmp, by_xmp = blocks.clean_xmp(found.xmp, turn)
    orientation = by_exif or by_xmp
    planes, alpha = as_cube(upright(pixels, orientation)), None
    if planes.shape[2] in (2, 4) and not is_cmyk:
        planes, alpha = planes[..., :-1], np.ascontiguousarray(planes[..., -1])
    data = np.ascontiguousarray(planes[..., 0] if planes.shape[2] == 1 else planes)
    colours: Colours = "grey" if data.ndim == 2 else "cmyk" if is_cmyk else "rgb"
    photo = replace(found, exif=exif, xmp=xmp, dpi=turned_dpi(found.dpi, orientation))
    return Raster(data, alpha=alpha, metadata=Metadata(colours=colours, photo=photo))


def blocks_in(info: Mapping[Any, Any], **more: Any) -> PhotoMetadata:
    """From what Pillow has found."""
    return PhotoMetadata(
        info.get("icc_profile") or None, info.get("exif"), info.get("xmp"), dpi=info.get("dpi"), **more
    )


def unstretched(raster: Raster) -> np.ndarray | None:
    """The values of 1, 2 or 4 bits that it was read from, if it still has no levels between those."""
    bits, data = raster.metadata.photo.stretched_from, raster.data
    if not bits or data.dtype != np.uint8 or raster.alpha is not None or raster.infrared is not None:
        return None
    values, rest = np.divmod(data, 255 // (2**bits - 1))
    return None if rest.any() else values


def bits_of(raster: Raster) -> int | None:
    """Of the file's values, if they did not fill their words, and still fit."""
    bits, data = raster.metadata.photo.bits, raster.data
    fits = bits and data.dtype.kind == "u" and data.itemsize == -(-bits // 8) and bits % 8 and data.max() < 2**bits
    return bits if fits else None


def straight(raster: Raster) -> np.ndarray:
    """The values as they are before they are multiplied by alpha."""
    data, alpha = raster.data, raster.alpha
    if alpha is None or not raster.metadata.photo.premultiplied or data.dtype.kind != "u":
        return data
    top = np.iinfo(data.dtype).max
    divided = as_cube(data) * (np.float32(top) / np.maximum(_at_depth(alpha, data.dtype), 1))[..., None]
    return np.rint(np.minimum(divided, top)).astype(data.dtype).reshape(data.shape)


def full_scale(raster: Raster) -> Raster:
    """As it should look, for a format that has only whole words and straight alpha."""
    raster = raster.with_data(straight(raster))
    if not (bits := bits_of(raster)):
        return raster
    factor, dtype = np.iinfo(raster.data.dtype).max / (2**bits - 1), raster.data.dtype
    alpha = None if raster.alpha is None else np.rint(raster.alpha * factor).astype(dtype)
    return replace(raster, data=np.rint(raster.data * factor).astype(dtype), alpha=alpha)


def rescaling(raster: Raster) -> list[str]:
    """What `full_scale` loses."""
    bits, is_multiplied = bits_of(raster), raster.metadata.photo.premultiplied and raster.alpha is not None
    stretched = [f"the exact {bits}-bit values, which are stretched to fill their words"] * bool(bits)
    return stretched + ["the exact values where alpha is partial"] * is_multiplied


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
