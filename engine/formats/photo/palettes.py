"""A palette is applied on reading. It is written again while the picture has no other colours."""

import numpy as np

from rankfill.engine.arrays.metadata import Palette
from rankfill.engine.arrays.raster import Raster


def palette_of(stored: np.ndarray, indices: np.ndarray, nodata: float | None) -> tuple[Palette, int | None]:
    """From (colours, 3) words. Nodata becomes a grey whose level no other colour in use has in any channel."""
    shown = (stored >> 8 if stored.max() > 255 else stored).astype(np.uint8)
    if nodata is None or nodata not in range(len(stored)):
        return Palette(shown, stored), None
    used = np.bincount(indices.ravel(), minlength=len(stored)) > 0
    used[int(nodata)] = False
    free = np.setdiff1d(np.arange(256), shown[used])
    level = int(free[np.abs(free - shown[int(nodata)].mean()).argmin()]) if len(free) else 0
    if not len(free):
        shown = np.maximum(shown, 1)
    shown[int(nodata)] = level
    return Palette(shown, stored, int(nodata)), level


def indices_of(raster: Raster) -> np.ndarray | None:
    palette, data = raster.metadata.photo.palette, raster.data
    if palette is None or raster.alpha is not None or data.dtype != np.uint8 or len(palette.shown) > 256:
        return None
    if raster.nodata is not None and (
        palette.nodata_index is None or raster.nodata != palette.shown[palette.nodata_index, 0]
    ):
        return None
    weights = np.array([1 << 16, 1 << 8, 1], np.int32)
    entries, colours = palette.shown @ weights, data @ weights
    order = np.argsort(entries, kind="stable")
    indices = order.astype(np.uint8).take(np.searchsorted(entries[order], colours), mode="clip")
    return indices if np.array_equal(entries[indices], colours) else None
