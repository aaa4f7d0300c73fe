"""Masks on disk. White is missing."""

import math
from pathlib import Path

import numpy as np

from rankfill.engine.arrays.masks import check_mask
from rankfill.engine.arrays.metadata import (
    Metadata,
    Place,
)
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS, Raster, as_cube
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import files
from rankfill.engine.formats.geo import gdal

VERSION = 1
SUFFIXES = (".png", ".tif", ".tiff", ".npy")
_EXPANDED = 50_000_000  # Values. Up to here a mask is saved in the data's shape, for other programs to lay over it.
_STAMP = "mask "  # Followed by the version, in a PNG's text or a TIFF's description. A .npy has NumPy's own.


def read_mask(path: Path, shape: tuple[int, ...], place: Place | None = None) -> np.ndarray:
    """The mask in a file, for data of this shape and place, as (H, W) or with the data's axes."""
    return mask_in(files.read(path), path, shape, place)


def mask_in(raster: Raster, path: Path, shape: tuple[int, ...], place: Place | None = None) -> np.ndarray:
    """The same, from the file at this path once it has been read."""
    stamp = raster.metadata.stamp or ""
    if stamp.startswith(_STAMP) and stamp not in [f"{_STAMP}{version}" for version in range(1, VERSION + 1)]:
        raise RankfillError(f"{path.name} was saved by a newer rankfill. Update this one to open it.")
    is_drawing = not stamp and raster.metadata.colours in ("grey", "rgb")
    mask = _drawn(raster) if is_drawing else raster.data != 0
    if (own := raster.metadata.geo.place) and own.transform and place and place.transform:
        mask = gdal.placed_mask(mask, own, place, shape[:2], path.name)
    if mask.ndim == 3 and mask.shape[2] == 1:
        mask = mask[..., 0]
    if len(shape) == 3 and shape[2] > MOST_COLOUR_CHANNELS and mask.ndim == 2 and mask.shape != shape[:2]:
        mask = _as_detector_map(mask, shape, is_picture=raster.metadata.colours is not None)
    check_mask(mask, shape, f"The mask {path.name}")
    return simplest(mask, shape)


def _as_detector_map(mask: np.ndarray, shape: tuple[int, ...], is_picture: bool) -> np.ndarray:
    """As (1, W, C), if it is that size either way round. A square picture has the columns across; an array, down."""
    ways = (mask.T, mask) if is_picture else (mask, mask.T)
    return next((each[None] for each in ways if each.shape == shape[1:]), mask)


def _drawn(raster: Raster) -> np.ndarray:
    """A mask from a paint program: strokes in any colour on black, or on transparency."""
    brightness = as_cube(raster.data).max(2)
    if raster.alpha is not None and not raster.alpha.all():
        opaque = raster.alpha > raster.alpha.max() / 2
        white = opaque & (brightness > brightness.max() / 2)
        return white if white.any() and (opaque & (brightness == 0)).sum() > white.sum() else opaque
    if raster.metadata.photo.lossy:
        return brightness > max(32, brightness.max() / 2)
    is_near_black = 0 < brightness.min() < brightness.max() / 8  # As some programs save black.
    return brightness > (brightness.max() / 8 if is_near_black else 0)


def simplest(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The same mask as (H, W), if it is the same in every band."""
    planes = as_cube(mask)
    if planes.shape[2] == 1 or (planes == planes[..., :1]).all():
        return np.broadcast_to(planes[..., 0], shape[:2])
    return mask


def mask_raster(path: Path, mask: np.ndarray, shape: tuple[int, ...]) -> Raster:
    """What to write there for this mask, or a refusal."""
    if path.suffix.lower() not in SUFFIXES:
        raise RankfillError(f"Cannot write the mask {path.name}. End its name with one of {', '.join(SUFFIXES)}.")
    mask = simplest(mask, shape)
    if mask.ndim == 3 and math.prod(shape) <= _EXPANDED:
        mask = np.broadcast_to(mask, shape)
    return Raster(mask, metadata=Metadata(stamp=f"{_STAMP}{VERSION}"))


def inversion_warning(mask: np.ndarray) -> str | None:
    share = np.count_nonzero(mask) / mask.size
    if 0.9 < share < 1:
        return f"The mask covers {share:.0%} of the picture. White means missing, so it may need inverting."
    return None
