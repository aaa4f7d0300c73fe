"""The checked input of a repair: which values are known, which may change, and how the answer is put together."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rankfill.engine import units
from rankfill.engine.errors import RankfillError, describe_shape, unknown_name
from rankfill.engine.masks import check_mask
from rankfill.engine.raster import MOST_COLOUR_CHANNELS, as_cube, as_raster

FIX_LEVELS = ("holes", "defects", "all")
MOST_VALUES = 500_000_000


@dataclass(frozen=True, eq=False)
class Scene:
    """Every array here has three axes. `shape` is the one that the caller gave."""

    data: np.ndarray
    shape: tuple[int, ...]
    known: np.ndarray  # What enters the fit.
    holes: np.ndarray  # What is to be filled.
    frozen: np.ndarray | None  # What never changes; it may have axes of length 1.
    fix: str
    nodata: float | None
    wavelengths: np.ndarray | None

    def compose(self, estimate: np.ndarray, outliers: np.ndarray | None) -> np.ndarray:
        """The data, with the estimate wherever `fix` allows a change."""
        if self.fix == "all" and self.frozen is None:
            return units.to_dtype(estimate, self.data.dtype, self.nodata)
        if self.fix == "all":
            assert self.frozen is not None
            change = np.broadcast_to(~self.frozen, self.data.shape)
        else:
            change = self.holes | outliers if self.fix == "defects" and outliers is not None else self.holes
        repaired, where = self.data.copy(), np.flatnonzero(change)
        repaired.reshape(-1)[where] = units.to_dtype(estimate.reshape(-1)[where], self.data.dtype, self.nodata)
        return repaired


def check_scene(source: Any, mask: Any, protect: Any, fix: str | None, nodata: Any, fill_nodata: bool) -> Scene:
    raster = as_raster(source)
    data, shape = as_cube(raster.data), raster.data.shape
    if data.size > MOST_VALUES:
        raise RankfillError(
            f"The data is {describe_shape(shape)}, and a repair takes at most {MOST_VALUES:,} values. Crop it first."
        )
    if fix is not None and (not isinstance(fix, str) or fix not in FIX_LEVELS):
        raise unknown_name("fix level", fix, FIX_LEVELS)
    nodata = units.check_nodata(raster.nodata if nodata is None else nodata)

    holes = np.zeros(data.shape, bool)
    if mask is not None:
        marks = check_mask(mask, shape)
        if marks.shape[2] == 1 and data.shape[2] <= MOST_COLOUR_CHANNELS:  # Broadcasting along a short axis is slow.
            holes.reshape(-1, data.shape[2])[np.flatnonzero(np.broadcast_to(marks[..., 0], data.shape[:2]))] = True
        else:
            holes |= marks
    if isinstance(source, np.ma.MaskedArray):
        holes |= as_cube(np.ma.getmaskarray(source))
    if data.dtype.kind == "f":
        holes |= ~np.isfinite(data)
    known = ~holes
    frozen = None if protect is None else check_mask(protect, shape, "protect")

    if nodata is not None and (outside := units.equals_nodata(data, nodata)).any():
        known &= ~outside
        if fill_nodata:
            holes |= outside
        else:
            holes &= ~outside
            frozen = outside if frozen is None else frozen | outside
    if fix is None:
        fix = "holes" if mask is not None or holes.any() else "defects"
    if raster.bad_bands is not None and raster.bad_bands.any():
        known &= ~raster.bad_bands
        unmasked = raster.bad_bands & ~holes
        frozen = unmasked if frozen is None else frozen | unmasked
    if frozen is not None:
        holes &= ~frozen
    if not known.any():
        raise RankfillError(_nothing_known(mask is not None, nodata))
    return Scene(data, shape, known, holes, frozen, fix, nodata, raster.wavelengths)


def _nothing_known(masked: bool, nodata: float | None) -> str:
    if masked:
        return "Everything is masked, so there is nothing to repair from. Erase part of the mask, or invert it."
    marker = "" if nodata is None or math.isnan(nodata) else f", nodata ({nodata:g})"
    return f"Every value is NaN, infinite{marker} or in a bad band, so there is nothing to repair from."
