"""Choosing values by their size, for the mask."""

import numpy as np

from rankfill.engine.arrays import masks, memory, units
from rankfill.engine.arrays.raster import Raster, as_cube

_HISTOGRAM_SAMPLE = 500_000
_LOOKED_AT = 80_000_000  # Values, for the extremes.
_BINS = 128


def between(
    raster: Raster, low: float | None, high: float | None, source: int | str, outside: bool = False
) -> np.ndarray:
    """(H, W, 1); or (H, W, C), if the source is "each" and the bands differ. Nodata is never chosen."""
    cube = as_cube(raster.data)

    def chosen(rows: slice) -> np.ndarray:
        values, valid = _source_values(cube[rows], source, raster.nodata)
        return (masks.threshold(values, low, high) != outside) & (True if valid is None else valid)

    return masks.joined(map(chosen, memory.strips(cube.shape)))


def shown(
    raster: Raster, low: float | None, high: float | None, source: int | str, outside: bool, bands: tuple[int, ...]
) -> np.ndarray:
    """The pixels that it chooses in any of these bands."""
    return np.logical_or.reduce(
        [between(raster, low, high, each, outside)[..., 0] for each in (bands if source == "each" else [source])]
    )


def histogram(raster: Raster, source: int | str) -> tuple[np.ndarray, np.ndarray]:
    """Counts and bin edges of what a threshold looks at. The edges reach the extremes; the counts are a sample's."""
    values, valid = _source_values(memory.sample_of(as_cube(raster.data), _LOOKED_AT), source, raster.nodata)
    flat = values.reshape(-1) if valid is None else values[valid]
    low, high = (float(flat.min()), float(flat.max())) if flat.size else (0.0, 1.0)
    sample = flat[:: flat.size // _HISTOGRAM_SAMPLE | 1].astype(np.float64)
    if raster.data.dtype.kind != "f" and max(-low, high) < 2**50:  # Whole numbers to a bin, or it would show a comb.
        width = max(1, int(np.ceil((high - low + 1) / _BINS)))
        edges = np.arange(np.floor(low), high + width + 1, width) - 0.5
    else:
        margin = max(abs(high), 1.0) / 2 if high == low else 0.0
        edges = np.linspace(low / 2 - margin, high / 2 + margin, _BINS + 1) * 2
    return np.histogram(sample, edges)[0], edges


def _source_values(cube: np.ndarray, source: int | str, nodata: float | None) -> tuple[np.ndarray, np.ndarray | None]:
    values = cube[..., source : source + 1] if isinstance(source, int) else cube
    valid = units.valid_values(values, nodata)
    if source != "mean" or cube.shape[2] == 1:
        return values, valid
    with np.errstate(invalid="ignore", over="ignore"):
        return cube.mean(2, keepdims=True, dtype=np.float64), None if valid is None else np.all(valid, 2)[..., None]
