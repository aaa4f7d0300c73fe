"""The first guess: a smooth fill."""

from functools import cache

import numpy as np

from rankfill.engine.arrays.boxes import Box, Tile, with_margin
from rankfill.engine.arrays.masks import every_channel_has
from rankfill.engine.kernels.patches.neighbours import relax_biharmonic
from rankfill.engine.methods.groups import tiles
from rankfill.engine.threads import Pool

_STEPS = 30  # Of relaxation: enough for narrow holes, and wide ones are laid out again.
_MARGIN = 12  # Pixels around a tile.
_FAR_HALVINGS = 2
_FOLLOWING = 3  # The weight of a channel's fill from the others, against 1 for its fill from itself.


def halve(x: np.ndarray) -> np.ndarray:
    """The means of 2 x 2 pixels. An odd side repeats its last line."""
    if x.shape[0] % 2 or x.shape[1] % 2:
        x = np.pad(x, [(0, x.shape[0] % 2), (0, x.shape[1] % 2)] + [(0, 0)] * (x.ndim - 2), mode="edge")
    rows = np.add(x[::2], x[1::2], dtype=np.float32)
    return (rows[:, ::2] + rows[:, 1::2]) / 4


def double(x: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The reverse of `halve`, by linear interpolation."""
    for axis in (0, 1):
        lines = np.arange(shape[axis])
        other = np.clip(lines // 2 + 2 * (lines % 2) - 1, 0, x.shape[axis] - 1)
        x = 0.75 * x.take(lines // 2, axis) + 0.25 * x.take(other, axis)
    return x


def spread_known(x: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Where the weight is short of 1, make it up with the mean of the smallest surroundings that have some."""
    if weight.min() >= 1 or x.shape[:2] == (1, 1):
        return x
    total = halve(weight)
    coarse = spread_known(halve(x * weight) / np.maximum(total, 1e-9), np.minimum(4 * total, 1))
    return x * weight + (1 - weight) * double(coarse, x.shape)


def smooth_fill(x: np.ndarray, unobserved: np.ndarray, boxes: list[Box], pool: Pool) -> None:
    """Fill the unobserved values within the boxes, in place, close to biharmonically."""

    @cache
    def afar() -> np.ndarray:
        """A fill of the whole picture, much reduced."""
        weight = (~unobserved).astype(np.float32)
        total = np.where(unobserved, 0, x)
        for _ in range(_FAR_HALVINGS):
            total, weight = halve(total), halve(weight)
        return spread_known(total / np.maximum(weight, 1e-9), (weight > 0).astype(np.float32))

    def fill(tile: Tile, pool: Pool) -> np.ndarray:
        if not every_channel_has(~unobserved[tile.window]):  # Deep inside a hole.
            rows, columns = (np.arange(part.start, part.stop) >> _FAR_HALVINGS for part in tile.core)
            return afar()[rows[:, None], columns][unobserved[tile.core]]
        holes = np.array(unobserved[tile.window], order="C")
        filled = _fill(x[tile.window], holes)
        if (holes != holes[..., :1]).any():
            # A channel follows the others, so its difference from them is the smoother thing to fill.
            others = (filled.sum(2, keepdims=True) - filled) / (x.shape[2] - 1)
            filled = (filled + _FOLLOWING * (others + _fill(filled - others, holes))) / (1 + _FOLLOWING)
        return filled[tile.inner][holes[tile.inner]]

    for box, values in zip(boxes, tiles.each(fill, with_margin(boxes, _MARGIN, x.shape), pool), strict=True):
        x[box][unobserved[box]] = values


def _fill(x: np.ndarray, holes: np.ndarray) -> np.ndarray:
    filled = np.array(spread_known(np.where(holes, 0, x), (~holes).astype(np.float32)), order="C")
    relax_biharmonic(filled, holes, _STEPS)
    return filled
