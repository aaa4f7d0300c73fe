"""Masks on disk. White is missing."""

from pathlib import Path

import numpy as np

from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import files
from rankfill.engine.masks import check_mask
from rankfill.engine.raster import Raster, as_cube

VERSION = 1
SUFFIXES = (".png", ".tif", ".tiff", ".npy")
_STAMP = "mask "  # Followed by the version, in a PNG's text or a TIFF's description. A .npy has NumPy's own.


def read_mask(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    """The mask in a file, for data of this shape, as (H, W) or with the data's axes."""
    raster = files.read(path)
    stamp = raster._metadata.get("stamp") or ""
    if stamp.startswith(_STAMP) and stamp not in [f"{_STAMP}{version}" for version in range(1, VERSION + 1)]:
        raise RankfillError(f"{path.name} was saved by a newer rankfill. Update this one to open it.")
    is_drawing = not stamp and raster._metadata.get("colours") in ("grey", "rgb")
    mask = _drawn(raster) if is_drawing else raster.data != 0
    if mask.ndim == 3 and mask.shape[2] == 1:
        mask = mask[..., 0]
    check_mask(mask, shape, f"The mask {path.name}")
    return simplest(mask, shape)


def _drawn(raster: Raster) -> np.ndarray:
    """A mask from a paint program: strokes in any colour on black, or on transparency."""
    brightness = as_cube(raster.data).max(2)
    if raster.alpha is not None and not raster.alpha.all():
        return raster.alpha > raster.alpha.max() / 2
    return brightness > max(32, brightness.max() / 2) if raster._metadata.get("lossy") else brightness != 0


def simplest(mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The same mask as (H, W), if it is the same in every band."""
    planes = as_cube(mask)
    if planes.shape[2] == 1 or (planes == planes[..., :1]).all():
        return np.broadcast_to(planes[..., 0], shape[:2])
    return mask


def mask_raster(path: Path, mask: np.ndarray, shape: tuple[int, ...]) -> Raster:
    """What `write_mask` writes there, or its refusal."""
    if path.suffix.lower() not in SUFFIXES:
        raise RankfillError(f"Cannot write the mask {path.name}. End its name with one of {', '.join(SUFFIXES)}.")
    mask = simplest(mask, shape)
    return Raster(mask if mask.ndim == 2 else np.broadcast_to(mask, shape), _metadata={"stamp": f"{_STAMP}{VERSION}"})


def write_mask(path: Path, mask: np.ndarray, shape: tuple[int, ...]) -> None:
    files.write(path, mask_raster(path, mask, shape))


def inversion_warning(mask: np.ndarray) -> str | None:
    share = np.count_nonzero(mask) / mask.size
    if 0.9 < share < 1:
        return f"The mask covers {share:.0%} of the picture. White means missing, so it may need inverting."
    return None
