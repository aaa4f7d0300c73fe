"""What the photo formats share: orientation, alpha, and the metadata that Pillow finds."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageFile

from rankfill.engine.formats.base import check_size
from rankfill.engine.raster import Raster, as_cube

ORIENTATION = 0x0112


def upright(pixels: np.ndarray, orientation: Any) -> np.ndarray:
    """Apply an EXIF or TIFF orientation."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return np.ascontiguousarray(pixels)


def check_header(path: Path, image: ImageFile.ImageFile) -> None:
    check_size(path, (image.height, image.width, 3 if image.mode == "P" else len(image.getbands())))


def decode(image: Image.Image) -> np.ndarray:
    """8-bit grey or RGB, with alpha last if there is any."""
    grey = image.mode in ("1", "L", "LA")
    mode = ("L" if grey else "RGB") + ("A" if image.has_transparency_data else "")
    return np.asarray(image if image.mode == mode else image.convert(mode))


def photo_raster(pixels: np.ndarray, image: Image.Image, **metadata: Any) -> Raster:
    """A Raster from decoded pixels, turned upright. The EXIF data is marked upright too, so it never applies twice."""
    exif = Image.Exif()
    if raw := image.info.get("exif"):
        exif.load(raw)
    orientation = exif.get(ORIENTATION, 1)
    if orientation != 1:
        exif[ORIENTATION] = 1
        raw = exif.tobytes()
    dpi = image.info.get("dpi")
    metadata["exif"] = raw.removeprefix(b"Exif\0\0") if raw else None
    metadata["icc"] = None if image.mode == "CMYK" else image.info.get("icc_profile") or None
    metadata["dpi"] = turned_dpi(dpi, orientation)
    planes, alpha = as_cube(upright(pixels, orientation)), None
    if planes.shape[2] in (2, 4):
        planes, alpha = planes[..., :-1], np.ascontiguousarray(planes[..., -1])
    data = np.ascontiguousarray(planes[..., 0] if planes.shape[2] == 1 else planes)
    metadata["colours"] = "grey" if data.ndim == 2 else "rgb"
    return Raster(data, alpha=alpha, _metadata=metadata)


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
