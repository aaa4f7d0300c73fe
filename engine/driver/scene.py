"""The checked input of a repair: which values are known, which may change, and how the answer is put together."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from rankfill.engine.arrays import units
from rankfill.engine.arrays.boxes import WHOLE, Box
from rankfill.engine.arrays.collar import collar
from rankfill.engine.arrays.dated.quality_bands import quality_channels
from rankfill.engine.arrays.interpolation import Interpolator
from rankfill.engine.arrays.masks import check_mask, part_of
from rankfill.engine.arrays.memory import MOST_MAPPED_VALUES, let_go, strips
from rankfill.engine.arrays.presets import Preset, within
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS, Raster, as_cube, as_raster, bands_per_date, is_series
from rankfill.engine.errors import RankfillError, describe_shape, unknown_name

SampleIndex = tuple[np.ndarray, np.ndarray, np.ndarray]  # The rows, columns and channels of a sample of values.
FillNodata = bool | Literal["inside"]  # The last leaves the collar around the scene.
FIX_LEVELS = ("holes", "defects", "all")


@dataclass(frozen=True, eq=False)
class Scene:
    """Every array here has three axes. `shape` is the one that the caller gave."""

    data: np.ndarray
    shape: tuple[int, ...]
    known: np.ndarray  # What enters the fit.
    holes: np.ndarray  # What is to be filled.
    frozen: np.ndarray | None  # Nodata and bad bands, which are left as they are.
    fix: str
    nodata: float | None
    wavelengths: np.ndarray | None
    bands_per_date: int | None
    presets: tuple[Preset, ...] = ()
    source: np.ndarray | None = None  # (H, W): where wide fills may take their texture from.
    bits: int | None = None  # Of the values, if they do not fill their words.
    settled: np.ndarray | None = None  # The known values that are a neighbouring tile's fill.
    times: np.ndarray | None = None  # Of the dates, if it is a series.

    def across_bands(self, known: np.ndarray) -> Interpolator:
        """What stands in for a band with nothing known: the same band of nearby dates, or the bands beside it."""
        if self.bands_per_date and (by_date := known.reshape(-1, self.bands_per_date)).any(0).all():
            return Interpolator(by_date, (0,))
        return Interpolator(known, (0,), self.wavelengths)

    def sample(self, index: SampleIndex) -> "Scene":
        """Some of its values, as flat arrays that `compose` can work on."""
        data, frozen = self.data[index], None if self.frozen is None else self.frozen[index]
        return replace(
            self, data=data, shape=data.shape, known=self.known[index], holes=self.holes[index], frozen=frozen
        )

    def compose(self, estimate: np.ndarray, outliers: np.ndarray | None) -> np.ndarray:
        """The data, with the estimate wherever `fix` allows a change."""
        if self.bits and self.data.dtype.kind == "u":
            estimate = np.minimum(estimate, 2**self.bits - 1 - (self.nodata == 2**self.bits - 1))
        if self.fix == "all" and self.frozen is None:
            return units.to_dtype(estimate, self.data.dtype, self.nodata)
        if self.fix == "all" and self.frozen is not None:
            change = ~self.frozen
        else:
            change = self.holes | outliers if self.fix == "defects" and outliers is not None else self.holes
        repaired, where = self.data.copy(), np.flatnonzero(change)
        repaired.reshape(-1)[where] = units.to_dtype(estimate.reshape(-1)[where], self.data.dtype, self.nodata)
        return repaired


@dataclass(frozen=True, eq=False)
class CheckedInput:
    """The data, its masks and what may change. Masks keep their sides of 1, so this holds nothing large of its own."""

    raster: Raster
    masks: tuple[np.ndarray, ...]
    fix: str
    nodata: float | None
    fill_nodata: FillNodata
    presets: tuple[Preset, ...] = ()
    source: np.ndarray | None = None  # Like a mask.
    ignored: np.ndarray | None = None  # Like a mask: values that are neither known nor filled.

    @property
    def data(self) -> np.ndarray:
        return as_cube(self.raster.data)

    @cached_property
    def _collar(self) -> np.ndarray:
        def outside(part: np.ndarray) -> np.ndarray:
            return (
                _empty(part, self.nodata)
                if is_series(self.raster) or self.nodata is None
                else units.equals_nodata(part, self.nodata)
            )

        empty = [outside(self.data[rows]).all(2) for rows in strips(self.data.shape)]
        return collar(np.concatenate(empty))

    def scene(self, box: Box = WHOLE) -> Scene:
        """Of all the data, or of a part."""
        data, bad_bands = np.ascontiguousarray(self.data[box]), self.raster.bad_bands
        holes = np.zeros(data.shape, bool)
        for marks in (part_of(mask, box) for mask in self.masks):
            if marks.shape[2] == 1 and data.shape[2] <= MOST_COLOUR_CHANNELS:  # Broadcasting on a short axis is slow.
                holes.reshape(-1, data.shape[2])[np.flatnonzero(np.broadcast_to(marks[..., 0], data.shape[:2]))] = True
            else:
                holes |= marks
        has_bad_bands = bad_bands is not None and bad_bands.any()
        left_bad = bad_bands & ~holes if has_bad_bands else None  # Only a mask asks for a bad band to be filled.
        masked = holes.copy() if is_series(self.raster) else None
        if data.dtype.kind == "f":
            holes |= ~np.isfinite(data)
        known, frozen = ~holes, None

        if masked is not None:
            empty = _empty(data, self.nodata)
            known, holes = known & ~empty, holes | empty
            no_data = quality_channels(self.raster) | (False if bad_bands is None else bad_bands)
            land = np.asarray((empty | no_data).all(2))
            if self.fill_nodata is not True:
                frozen = (land & self._collar[box] if self.fill_nodata else land)[..., None] & ~masked
        elif self.nodata is not None and (outside := units.equals_nodata(data, self.nodata)).any():
            known &= ~outside
            if self.fill_nodata == "inside":
                frozen = outside & self._collar[box][..., None]
                holes |= outside
            elif self.fill_nodata:
                holes |= outside
            else:
                frozen = outside
        if data.dtype.kind == "f" and data.itemsize > 2 and (marker := units.looks_like_nodata(data) & known).any():
            known &= ~marker
            frozen = marker if frozen is None else frozen | marker
        if bad_bands is not None and left_bad is not None:
            known &= ~bad_bands
            frozen = left_bad if frozen is None else frozen | left_bad
        if self.ignored is not None:
            ignored = np.broadcast_to(part_of(self.ignored, box), data.shape)
            known, frozen = known & ~ignored, ignored if frozen is None else frozen | ignored
        if frozen is not None:
            holes &= ~frozen
        shape = data.shape[: self.raster.data.ndim]
        source = None if self.source is None else np.broadcast_to(part_of(self.source, box).any(2), data.shape[:2])
        steering = within(self.presets, box, self.data.shape), source
        return Scene(
            data,
            shape,
            known,
            holes,
            frozen,
            self.fix,
            self.nodata,
            self.raster.wavelengths,
            bands_per_date(self.raster),
            *steering,
            self.raster.metadata.photo.bits,
            times=self.raster.times if is_series(self.raster) else None,
        )

    def nothing_known(self) -> RankfillError:
        if self.masks:
            return RankfillError(
                "Everything is masked, so there is nothing to repair from. Erase part of the mask, or invert it."
            )
        marker = "" if self.nodata is None or math.isnan(self.nodata) else f", nodata ({self.nodata:g})"
        return RankfillError(
            f"Every value is NaN, infinite{marker} or in a bad band, so there is nothing to repair from."
        )

    def whole(self) -> Scene:
        scene = self.scene()
        if not scene.known.any():
            raise self.nothing_known()
        return scene


def check_input(source: Any, mask: Any, fix: str | None, nodata: Any, fill_nodata: FillNodata) -> CheckedInput:
    raster = as_raster(source.data if isinstance(source, np.ma.MaskedArray) else source)
    shape = raster.data.shape
    if raster.data.size > MOST_MAPPED_VALUES:
        raise RankfillError(
            f"The data is {describe_shape(shape)}, and a repair takes at most {MOST_MAPPED_VALUES:,} values. "
            "Crop it first."
        )
    if fix is not None and (not isinstance(fix, str) or fix not in FIX_LEVELS):
        raise unknown_name("fix level", fix, FIX_LEVELS)
    if isinstance(fill_nodata, str) and fill_nodata != "inside":
        raise RankfillError(f'fill_nodata must be true, false or "inside", not {fill_nodata!r}.')
    nodata = units.check_nodata(raster.nodata if nodata is None else nodata)
    masks = [] if mask is None else [check_mask(mask, shape)]
    if isinstance(source, np.ma.MaskedArray) and np.ma.is_masked(source):
        masks.append(as_cube(np.ma.getmaskarray(source)))
    fix = fix or ("holes" if masks or has_gaps(raster.data, nodata, fill_nodata, is_series(raster)) else "defects")
    ignored = quality[None, None] if (quality := quality_channels(raster)).any() else None
    return CheckedInput(raster, tuple(masks), fix, nodata, fill_nodata, ignored=ignored)


def _empty(data: np.ndarray, nodata: float | None) -> np.ndarray:
    """In a series, nodata is a gap like NaN. Only a pixel that no date shows lies outside the scene."""
    valid = units.valid_values(data, nodata)
    empty = np.zeros(data.shape, bool) if valid is None else ~valid
    return empty | units.looks_like_nodata(data) if data.dtype.kind == "f" and data.itemsize > 2 else empty


def has_gaps(data: np.ndarray, nodata: float | None, fill_nodata: FillNodata, in_series: bool = False) -> bool:
    for part in (data[rows] for rows in strips(data.shape)):
        let_go(data)
        if in_series:
            empty = _empty(part, nodata)
            if (empty.any(2) if fill_nodata else empty.any(2) & ~empty.all(2)).any():
                return True
            continue
        if nodata is not None and fill_nodata and units.equals_nodata(part, nodata).any():
            return True
        odd = part[~np.isfinite(part)] if data.dtype.kind == "f" else part[:0]
        if odd.size and (nodata is None or not units.equals_nodata(odd, nodata).all()):
            return True
    return False
