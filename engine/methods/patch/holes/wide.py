"""Holes wider than a patch: lay them out in a reduced picture, then sharpen them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.boxes import Box, bounds, cores, widen, with_margin
from rankfill.engine.arrays.masks import in_all_channels
from rankfill.engine.methods.groups.filling import fill_rounds
from rankfill.engine.methods.groups.guides import along_line
from rankfill.engine.methods.groups.rounds import Round
from rankfill.engine.methods.groups.smooth import double, halve, smooth_fill
from rankfill.engine.methods.patch import schedule
from rankfill.engine.methods.patch.holes.edges import straight_edges
from rankfill.engine.methods.patch.holes.open_sides import close_open_sides
from rankfill.engine.methods.patch.holes.texture import copy_texture, slow_part
from rankfill.engine.methods.progress import Advance, staged
from rankfill.engine.threads import Pool

WIDE = 9  # A hole is wide where it holds a square of this side.
TEXTURED = 22  # From this far inside a hole, a most likely value is a blur, so patches are copied in whole.
_COARSEST = 12  # The depth of a hole in the picture that lays it out, at most.
_LEAST_TO_COPY = 128  # Half of this is the least side of a reduced picture in which a patch has a choice of sources.
_EDGE_REACH = 4  # Pixels on each side of a straight edge that are carried across with it.
_CARRIED = 0.7  # The share of such an edge in the end. Copied patches give the rest, and its texture.
_FINE = 1.0  # Pixels. Detail finer than this is left to the patches.
_SMOOTH = 0.5  # The share of a smooth fill in the tone that a textured fill is brought to. The rest is its layout's.
_TONE, _TONE_WIDTH = 1.0, 0.25  # How far it is brought there, and the blur of that change, in the hole's depths.
_CELL = 8  # Pixels. Holes are told apart on a grid this coarse, which is quick.
_SMALLEST_SIDE = 12  # A picture is not reduced below this.
_HOLE_SHARE = 0.3  # A reduced pixel is a hole if more than this of it is: two of its four.


@dataclass(frozen=True, eq=False)
class WideHole:
    window: Box
    pixels: np.ndarray  # Within the window.
    depth: float  # The distance from its middle to its edge.

    @property
    def area(self) -> int:
        return int(np.count_nonzero(self.pixels))

    def reaching(self, box: Box) -> "WideHole":
        """With a window that takes in this box too."""
        own = [(part.start, part.start + side) for part, side in zip(self.window, self.pixels.shape, strict=True)]
        more = [
            (max(0, first - other.start), max(0, other.stop - stop))
            for (first, stop), other in zip(own, box, strict=True)
        ]
        rows, columns = (
            slice(first - before, stop + after) for (first, stop), (before, after) in zip(own, more, strict=True)
        )
        return WideHole((rows, columns), np.pad(self.pixels, more), self.depth)


class FillSteering(NamedTuple):
    """What the user asks of wide fills."""

    seed: int  # Any but 0 asks for another fill than the likeliest.
    source: np.ndarray | None  # (H, W): the only pixels to copy from.

    @property
    def is_none(self) -> bool:
        return not self.seed and self.source is None


def find_wide(unobserved: np.ndarray, active: np.ndarray) -> list[WideHole]:
    """The wide parts of what is unobserved and active in all channels, each with a window in proportion to it."""
    wide, cells = (
        np.zeros(unobserved.shape[:2], bool),
        np.zeros([-(-side // _CELL) for side in unobserved.shape[:2]], bool),
    )
    for tile in with_margin(cores(active), 2 * WIDE, wide.shape):
        holes = in_all_channels(unobserved[tile.window] & active[tile.window])
        runs = holes[:, ::4]  # A quick refusal: a square of 9 has two such samples in a row, in each of 9 rows.
        runs = runs[:, 1:] & runs[:, :-1]
        if (runs[:-8] & runs[2:-6] & runs[4:-4] & runs[6:-2] & runs[8:]).any():
            found = ndimage.maximum_filter(ndimage.minimum_filter(holes, WIDE), WIDE + 4) & holes
            wide[tile.core] = found[tile.inner]
            rows, columns = np.nonzero(found[tile.inner])
            cells[(rows + tile.core[0].start) // _CELL, (columns + tile.core[1].start) // _CELL] = True
    if not cells.any():
        return []
    labels = ndimage.label(cells, np.ones((3, 3)))[0]
    return [_hole(wide, labels, number, box) for number, box in enumerate(ndimage.find_objects(labels), 1)]


def _hole(wide: np.ndarray, labels: np.ndarray, number: int, cells: Box) -> WideHole:
    def around(margin: int) -> tuple[Box, np.ndarray]:
        rows, columns = widen(cells, margin, labels.shape)
        window = slice(rows.start * _CELL, rows.stop * _CELL), slice(columns.start * _CELL, columns.stop * _CELL)
        own = (labels[rows, columns] == number).repeat(_CELL, 0).repeat(_CELL, 1)
        return window, wide[window] & own[: wide[window].shape[0], : wide[window].shape[1]]

    depth = float(ndimage.distance_transform_edt(around(1)[1]).max())
    # At least the reach of the widest search. Beyond that, more to copy from helps less and less.
    margin = max(72, min(4 * depth, 100 + 1.5 * depth))
    return WideHole(*around(int(margin // _CELL)), depth)


def fill_wide(
    x: np.ndarray, unobserved: np.ndarray, holes: list[WideHole], steering: FillSteering, pool: Pool
) -> Iterator[Advance]:
    """Fill the holes in place, and mark them as no longer unobserved."""

    def one(hole: WideHole) -> Iterator[Advance]:
        if steering.source is not None and (area := bounds(steering.source)):
            hole = hole.reaching(area)
        part = x[hole.window]
        if hole.depth > TEXTURED or not steering.is_none:
            yield from _textured(part, hole, in_all_channels(unobserved[hole.window]), steering, pool)
        else:
            yield from _likely(part, hole.pixels, hole.depth, pool)
        unobserved[hole.window] &= ~hole.pixels[..., None]

    yield from staged(*((hole.area, one(hole)) for hole in holes))


def _rounds(x: np.ndarray, hole: np.ndarray, plans: list[Round], pool: Pool) -> Iterator[Advance]:
    unobserved = np.broadcast_to(hole[..., None], x.shape)
    return fill_rounds(x, unobserved, unobserved, plans, pool)


def _lay_out(x: np.ndarray, hole: np.ndarray, depth: float, pool: Pool) -> Iterator[Advance]:
    """Fill the hole in a picture reduced by half or more, and carry the change up."""
    small, small_hole = halve(x), halve(hole) > _HOLE_SHARE
    if min(small.shape[:2]) < _SMALLEST_SIDE or small_hole.all():
        return
    before = small.copy()
    if depth / 2 > _COARSEST:
        yield from _lay_out(small, small_hole, depth / 2, pool)
    else:
        unobserved = np.broadcast_to(small_hole[..., None], small.shape)
        smooth_fill(small, unobserved, cores(unobserved), pool)
        yield from _rounds(small, small_hole, schedule.coarse(x.shape[2]), pool)
    x[hole] += double(small - before, x.shape)[hole]


def _likely(x: np.ndarray, hole: np.ndarray, depth: float, pool: Pool) -> Iterator[Advance]:
    def sharpen() -> Iterator[Advance]:
        before = x.mean(2, keepdims=True)
        brightness = before.copy()
        yield from _rounds(brightness, hole, schedule.brightness(), pool)
        x[hole] += (brightness - before)[hole]

    finish = _rounds(x, hole, schedule.finish(x.shape[2]), pool)
    return staged((3, _lay_out(x, hole, depth, pool)), (4, sharpen()), (1, finish))


def _textured(
    x: np.ndarray, hole: WideHole, missing: np.ndarray, steering: FillSteering, pool: Pool
) -> Iterator[Advance]:
    # Other wide holes, and nodata, are nothing to copy.
    unknown, rng = ndimage.minimum_filter(missing, 5) | hole.pixels, np.random.default_rng(steering.seed)
    barred = unknown if steering.source is None else unknown | ~steering.source[hole.window]
    if steering.seed and steering.source is None:
        barred = barred | _far_side(unknown, hole.pixels, steering.seed)
    reduction = min(hole.depth / _COARSEST, min(x.shape[:2]) / _LEAST_TO_COPY)
    levels, rest = int(np.ceil(np.log2(max(reduction, 1)))), hole.pixels.copy()
    lines = straight_edges(x, hole.pixels, unknown)
    for ends in lines:
        at, values = along_line(x, ~unknown, hole.pixels, ends, _EDGE_REACH)
        x[at], rest[at] = values, False
    carried = hole.pixels & ~rest
    rest &= ~close_open_sides(x, rest, unknown, hole.depth)
    if (rest != hole.pixels).any():
        smooth_fill(x, np.broadcast_to(rest[..., None], x.shape), cores(rest), pool)
    smooth = x.copy()
    yield from (step.within(0, 0.5) for step in _lay_out(x, rest, hole.depth, pool))
    layout = x + _SMOOTH * (smooth - x)
    yield from (step.within(0.5, 1) for step in copy_texture(x, hole.pixels, ~rest, unknown, barred, levels, rng))
    share = np.clip(2 * ndimage.uniform_filter(carried.astype(np.float32), 5) - 1, 0, 1)[carried, None] * _CARRIED
    if lines:
        x[carried] += share * ndimage.gaussian_filter((smooth - x) * carried[..., None], (_FINE, _FINE, 0))[carried]
    if steering.source is None:  # Copying drifts, so the fill's slowest change is made to follow the hole's edge again.
        x[hole.pixels] += _TONE * slow_part(layout - x, hole.pixels, _TONE_WIDTH * hole.depth)[hole.pixels]


def _far_side(unknown: np.ndarray, hole: np.ndarray, seed: int) -> np.ndarray:
    """Two thirds of the directions from the hole, turning by the golden angle with each seed."""
    rows, columns = np.indices(hole.shape) - np.argwhere(hole).mean(0)[:, None, None]
    side = np.cos(np.arctan2(rows, columns) - seed % 1000 * np.pi * (3 - 5**0.5)) < 0.5
    return side & (np.count_nonzero(~side & ~unknown) > np.count_nonzero(hole) / 2)
