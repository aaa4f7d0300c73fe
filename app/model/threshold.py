"""Choosing values by their size, for the mask."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rankfill.engine import masks, units
from rankfill.engine.raster import Raster, as_cube

_HISTOGRAM_SAMPLE = 500_000
_BINS = 128


@dataclass(frozen=True)
class Threshold:
    """Values from `low` to `high`, limits included; None is no limit.

    With a band's index or "mean" as its source it masks whole pixels. With "each" it masks single values.
    """

    low: float | None
    high: float | None
    source: int | Literal["mean", "each"]

    def select(self, raster: Raster) -> np.ndarray:
        values, valid = _source_values(as_cube(raster.data), self.source, raster.nodata)
        chosen = masks.threshold(values, self.low, self.high)
        chosen = chosen if valid is None else chosen & valid
        return chosen[..., 0] if chosen.shape[2] == 1 else chosen


def histogram(raster: Raster, source: int | str) -> tuple[np.ndarray, np.ndarray]:
    """Counts and bin edges of what a threshold looks at. The edges reach the extremes; the counts are a sample's."""
    values, valid = _source_values(as_cube(raster.data), source, raster.nodata)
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
