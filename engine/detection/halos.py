"""The halo of a mark: the glow and the JPEG ringing around it, which a fill would carry inwards as a ghost.

Marks that lie close together are judged as one. Around them, each ring of pixels is compared with the pixels a little
further out. The picture's own changes cancel along a ring, while a glow falls away on every side.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays import boxes, memory, units
from rankfill.engine.arrays.raster import as_cube

_REACH = 24  # Pixels: the widest halo in a picture of up to 1,500 pixels a side. It grows with a finer scan.
_TOGETHER = 6  # Pixels. Marks within twice this of each other, such as a date's digits, are one.
_CLIP = 0.03  # Of the range: the most that one pixel's fall counts, so that the picture's edges do not decide.
_VISIBLE = 0.004  # Of the range, about one level in 255: a fall below this is not seen.
_SURE, _VERY_SURE = 2.5, 7.0  # Standard errors of a ring's mean fall: to take it, and to warn of it.
_PLAIN = 0.02  # Of the range: the mean fall at a mask's border that is worth a warning.
_RINGING, _RINGING_REACH = 1.5, 8  # How much rougher than its surroundings a ring must be; and a JPEG's block.
_POCKET = 2  # Pixels: half the widest gap between halos that is closed.
_TILE, _MOST_CHECKED = 400, 6  # Pixels a side; and how many tiles a run looks at, so that it takes no time to speak of.


class Halo(NamedTuple):
    """One that a mask leaves out."""

    row: int
    column: int
    width: int  # Pixels.


class _Rings(NamedTuple):
    groups: np.ndarray  # (H, W): the number of the nearest group of marks.
    distance: np.ndarray  # (H, W): from the nearest mark.
    widths: np.ndarray  # Of each group's halo.
    is_plain: np.ndarray  # Whether that halo is beyond doubt, and would show.


def with_halos(data: np.ndarray, marked: np.ndarray, nodata: float | None, go_on: Callable[[], bool]) -> np.ndarray:
    """An (H, W) mask, with each mark grown until its border looks like its surroundings."""
    grown, span = marked.copy(), _half_span(data, nodata)
    for tile in _tiles(marked):
        if not go_on():
            break
        rings = _measure(data, marked, tile, span, nodata)
        own = np.zeros(rings.groups.shape, bool)
        own[tile.inner] = marked[tile.core]
        widths = rings.widths * (np.bincount(rings.groups[own], minlength=len(rings.widths)) > 0)
        reached = (rings.distance <= widths[rings.groups]) & (widths[rings.groups] > 0)
        # A pocket between two digits holds their ringing, and would show as a speck.
        grown[tile.window] |= reached | ndimage.binary_closing(reached, np.ones((3, 3)), _POCKET)
    return grown


def left_out(data: np.ndarray, marked: np.ndarray, nodata: float | None) -> Halo | None:
    """The widest plain halo around an (H, W) mask, in the parts of the picture that have most of that mask."""
    sparse = [tile for tile in _tiles(marked) if marked[tile.window].mean() < 0.25]
    found, span = [], _half_span(data, nodata)
    for tile in sorted(sparse, key=lambda tile: -np.count_nonzero(marked[tile.core]))[:_MOST_CHECKED]:
        rings = _measure(data, marked, tile, span, nodata)
        for group in np.flatnonzero(rings.is_plain):
            row, column = np.argwhere((rings.groups == group) & marked[tile.window]).mean(0)
            top, left = (side.start for side in tile.window)
            found.append(Halo(top + round(row), left + round(column), int(rings.widths[group])))
    return max(found, key=lambda halo: halo.width, default=None)


def _reach(shape: tuple[int, ...]) -> int:
    return round(_REACH * min(max(min(shape[:2]) / 1500, 1), 3))


def _tiles(marked: np.ndarray) -> list[boxes.Tile]:
    return boxes.with_margin(boxes.cores(marked, _TILE), _reach(marked.shape) * 5 // 4, marked.shape)


def _half_span(data: np.ndarray, nodata: float | None) -> float:
    """Of the range, which itself may overflow."""
    sample = memory.sample_of(data, 1_000_000)
    low, high = units.value_range(sample, units.valid_values(sample, nodata))
    return high / 2 - low / 2 or 0.5


def _measure(data: np.ndarray, marked: np.ndarray, tile: boxes.Tile, half_span: float, nodata: float | None) -> _Rings:
    part, marks, reach = as_cube(data)[tile.window], marked[tile.window], _reach(marked.shape)
    valid = units.valid_values(part, nodata)
    known = np.ones(marks.shape, bool) if valid is None else np.all(valid, 2)
    values = np.clip(np.where(known[..., None], part, 0) / half_span / 2, -1e6, 1e6).astype(np.float32)
    distance, nearest = ndimage.distance_transform_edt(~marks, return_indices=True)
    labels, count = ndimage.label(distance <= _TOGETHER)
    groups = labels[tuple(nearest)]

    # Each pixel near a mark is paired with one that lies further along the same way out.
    step = 2 * reach / _REACH
    inner = np.nonzero((distance > 0) & (distance <= reach) & known)
    outwards = (inner - nearest[:, *inner]) / distance[inner]
    further = np.rint(inner + step * outwards).astype(np.intp)
    outer = tuple(np.clip(each, 0, side - 1) for each, side in zip(further, marks.shape, strict=True))
    paired = (distance[outer] > distance[inner] + step / 2) & known[outer]
    inner, outer = (tuple(each[paired] for each in pixels) for pixels in (inner, outer))
    group, ring = groups[inner], np.ceil(distance[inner]).astype(np.intp) - 1

    def by_group(own: np.ndarray, colours: np.ndarray) -> np.ndarray:
        totals = np.stack([np.bincount(own, each, count + 1) for each in colours.T], 1)
        return totals / np.maximum(np.bincount(own, minlength=count + 1), 1)[:, None]

    def by_ring(amounts: np.ndarray | None) -> np.ndarray:
        return np.bincount(group * reach + ring, amounts, (count + 1) * reach).reshape(-1, reach)

    contrast = by_group(groups[marks & known], values[marks & known]) - by_group(group, values[outer])
    contrast /= np.linalg.norm(contrast, axis=1, keepdims=True) * np.sqrt(part.shape[2]) + 1e-12
    fall = np.clip(((values[inner] - values[outer]) * contrast[group]).sum(1), -_CLIP, _CLIP)
    sizes = np.maximum(by_ring(None), 1)
    mean = by_ring(fall) / sizes
    error = np.sqrt((np.maximum(by_ring(fall**2) / sizes - mean**2, 0) + _CLIP**2 / sizes) / sizes)
    glow = np.cumprod(mean > np.maximum(_VISIBLE, _SURE * error), 1).sum(1)

    roughness = by_ring(np.abs(ndimage.laplace(values.mean(2)))[inner]) / sizes
    usual = roughness[:, _RINGING_REACH : 2 * _RINGING_REACH].max(1, keepdims=True)
    ringing = np.cumprod(roughness[:, 1:_RINGING_REACH] > _RINGING * usual + _VISIBLE, 1).sum(1)
    # The last ring that falls is still above the next, so a halo ends one step further out.
    widths = np.maximum(np.where(glow > 0, np.minimum(glow + step, reach), 0), np.where(ringing > 0, ringing + 1, 0))
    is_plain = (mean[:, 0] > np.maximum(_PLAIN, _VERY_SURE * error[:, 0])) & (glow > 1)
    return _Rings(groups, distance, widths, is_plain)
