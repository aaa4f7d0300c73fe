"""Holes wider than a patch: lay them out in a reduced picture, then sharpen them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.boxes import Box, cores, widen, with_margin
from rankfill.engine.arrays.masks import in_all_channels
from rankfill.engine.methods.groups.filling import fill_rounds
from rankfill.engine.methods.groups.rounds import Round
from rankfill.engine.methods.groups.smooth import double, halve, smooth_fill
from rankfill.engine.methods.patch import schedule
from rankfill.engine.methods.patch.holes.texture import copy_texture
from rankfill.engine.methods.progress import Advance, staged
from rankfill.engine.threads import Pool

WIDE = 9  # A hole is wide where it holds a square of this side.
TEXTURED = 22  # From this far inside a hole, a most likely value is a blur, so patches are copied in whole.
_COARSEST = 12  # The depth of a hole in the picture that lays it out, at most.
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


def fill_wide(x: np.ndarray, unobserved: np.ndarray, holes: list[WideHole], seed: int, pool: Pool) -> Iterator[Advance]:
    """Fill the holes in place, and mark them as no longer unobserved."""

    def one(hole: WideHole) -> Iterator[Advance]:
        part = x[hole.window]
        if hole.depth > TEXTURED:
            yield from _textured(part, hole, in_all_channels(unobserved[hole.window]), seed, pool)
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


def _textured(x: np.ndarray, hole: WideHole, missing: np.ndarray, seed: int, pool: Pool) -> Iterator[Advance]:
    others = ndimage.minimum_filter(missing, 5) & ~hole.pixels  # Other wide holes, and nodata, are nothing to copy.
    levels = int(np.ceil(np.log2(hole.depth / _COARSEST)))
    texture = copy_texture(x, hole.pixels, others, levels, np.random.default_rng(seed), pool)
    return staged((1, _lay_out(x, hole.pixels, hole.depth, pool)), (1, texture))
