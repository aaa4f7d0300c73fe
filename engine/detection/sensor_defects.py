"""Propose a mask of a sensor's plain defects: what is dead, stuck or saturated."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from rankfill.engine.arrays import memory, units
from rankfill.engine.arrays.band_lists import show_bands
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.arrays.statistics import quantiles
from rankfill.engine.errors import plural

_ALONG = 128  # Values sampled along a line.
_SHORTEST = 8
_LONG_RUN = 4  # Bands. At 10 nm apart, they hide a feature that their neighbours cannot show.
_PILED = 5  # Saturation puts this many times more values at the top than at any of the next levels.


@dataclass(frozen=True, eq=False)
class SensorDefects:
    mask: np.ndarray  # With the data's three axes, each full only if it has to be.
    counts: dict[str, int]
    blank: np.ndarray  # The bands in long runs that hold nothing. They are not in the mask.

    def describe(self) -> str:
        found = [plural(count, noun) for noun, count in self.counts.items() if count]
        said = f"Found {', '.join(found)}." if found else "Found nothing dead, stuck or saturated."
        if self.blank.any():
            bands = show_bands(np.flatnonzero(self.blank))
            said += f" Bands {bands} hold nothing, and are too many in a row to fill. Flag them as bad bands."
        return said


def find_defects(raster: Raster, go_on: Callable[[], bool] = lambda: True) -> SensorDefects:
    """Bands that the file flags as bad are left out, and so is nodata."""
    cube, good = as_cube(raster.data), True if raster.bad_bands is None else ~raster.bad_bands
    elements, flat = _stuck_lines(cube, raster.nodata)
    rows = _stuck_lines(cube.swapaxes(0, 1), raster.nodata)[0] & good & ~flat
    bands, elements = flat & good & (not flat.all()), elements & good & ~flat
    bands &= ~(blank := _long_runs(bands))
    live = good & ~flat
    columns = elements.sum(1) > 0.8 * max(int(np.count_nonzero(live)), 1)
    elements[columns] = live
    saturated, count = _saturated(cube, raster.nodata, live, elements, rows, go_on)
    mask = np.zeros((1, 1, 1), bool)
    for part in (bands[None, None], elements[None], rows[:, None], saturated):
        mask = mask | part if part is not None and part.any() else mask
    counts = {
        "dead or stuck band": bands.sum(),
        "dead or stuck column": columns.sum(),
        "dead or stuck detector element": elements[~columns].sum(),
        "dropped row": rows.any(1).sum(),
        "saturated value": count,
    }
    return SensorDefects(mask, {noun: int(count) for noun, count in counts.items()}, blank)


def blank_bands(raster: Raster) -> np.ndarray:
    """Long runs of constant bands. Products zero the bands that water vapour darkens, and nothing can restore those."""
    flat = _stuck_lines(as_cube(raster.data), raster.nodata)[1]
    return _long_runs(flat & (not flat.all()))


def _long_runs(bands: np.ndarray) -> np.ndarray:
    return ndimage.binary_opening(bands, np.ones(_LONG_RUN, bool))


def _stuck_lines(cube: np.ndarray, nodata: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Of the lines along the first axis, as (lines, bands), those that do not follow the scene; and the flat bands."""
    along = np.unique(np.linspace(0, len(cube) - 1, _ALONG).astype(int))
    parts = [_measure(cube[:, first : first + 128][along], nodata) for first in range(0, cube.shape[1], 128)]
    middle, spread, same, seen = (np.concatenate(each) for each in zip(*parts, strict=True))
    seen, constant = seen.astype(bool), same > 0.75
    levels = quantiles(middle, seen, [0.02, 0.98])
    flat = seen.any(0) & (constant | ~seen).all(0) & (levels[0] == levels[1])

    def around(values: np.ndarray) -> np.ndarray:
        """The median of the nearby lines that vary. Dead lines come in runs too."""
        padded = (np.pad(each, ((12, 12), (0, 0))) for each in (values, seen & ~constant))
        nearby, used = (sliding_window_view(each, 25, axis=0) for each in padded)
        return quantiles(nearby, used, [0.5], 2)[0]

    usual, varies = around(spread), quantiles(same, seen & ~constant, [0.5])[0] < 0.4
    # A dead element may still read dark noise. So does a canal vary little, but in every band, and not from zero.
    quiet = (spread < 0.15 * usual) & (np.abs(middle - around(middle)) > usual)
    quiet &= (quiet.mean(1, keepdims=True) < 0.25) | (np.abs(middle) < 0.03 * np.abs(around(middle)))
    common = (seen & ~constant).sum(0) > 0.4 * seen.sum(0)
    return seen & common & ((constant & varies) | quiet), flat


def _measure(part: np.ndarray, nodata: float | None) -> tuple[np.ndarray, ...]:
    """Each line's median, its spread, the share of its values that equal the median, and whether it has enough."""
    valid = units.valid_values(part, nodata)
    valid = np.ones(part.shape, bool) if valid is None else valid
    with np.errstate(over="ignore", invalid="ignore"):
        low, middle, high = quantiles(part.astype(np.float64), valid, [0.15, 0.5, 0.85])
        counts = np.count_nonzero(valid, axis=0)
        return middle, high - low, ((part == middle) & valid).sum(0) / np.maximum(counts, 1), counts >= _SHORTEST


def _saturated(
    cube: np.ndarray,
    nodata: float | None,
    live: np.ndarray,
    elements: np.ndarray,
    rows: np.ndarray,
    go_on: Callable[[], bool],
) -> tuple[np.ndarray | None, int]:
    """The values at a band's maximum, where they pile up there or it is the most that the type holds."""
    sample, step = memory.sample_of(cube), -(-cube.size // 4_000_000)
    valid = units.valid_values(sample, nodata)
    used = ~elements & ~rows[:: min(step, len(cube)), None] & (True if valid is None else valid)
    ceilings = np.full(cube.shape[2], np.nan)
    for band in np.flatnonzero(live):
        levels, counts = np.unique(sample[..., band][used[..., band]], return_counts=True)
        if len(levels) > 16 and counts[-1] >= _PILED * counts[-6:-1].max():
            ceilings[band] = levels[-1]
    if not np.isnan(ceilings).all() and np.nanmax(ceilings) == sample[used].max():  # The sensor's own: in any band.
        ceilings[np.isnan(ceilings) & live] = np.nanmax(ceilings)
    if cube.dtype.kind in "iu" and cube.itemsize > 1 and (top := np.iinfo(cube.dtype).max) != nodata:
        ceilings[np.isnan(ceilings) & live] = top
    marks, count = None, 0
    for strip in () if np.isnan(ceilings).all() else memory.strips(cube.shape):
        hit = (cube[strip] == ceilings) & ~elements & ~rows[strip, None]
        if found := int(np.count_nonzero(hit)):
            marks = np.zeros(cube.shape, bool) if marks is None else marks
            marks[strip], count = hit, count + found
        if not go_on():
            break
    return marks, count
