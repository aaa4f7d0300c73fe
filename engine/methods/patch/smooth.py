"""The first guess: a smooth fill."""

import numpy as np

from rankfill.engine.kernels.neighbours import relax_biharmonic
from rankfill.engine.kernels.pool import Pool
from rankfill.engine.methods.patch import tiles

_STEPS = 30
_MARGIN = 12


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


def smooth_fill(x: np.ndarray, free: np.ndarray, boxes: list[tiles.Box], pool: Pool) -> None:
    """Fill the free values within the boxes, in place, close to biharmonically."""

    def fill(tile: tiles.Tile, pool: Pool) -> np.ndarray:
        margin = _MARGIN
        while not tiles.every_channel_has(~free[tile.window]) and margin < max(x.shape):  # Deep inside a hole.
            margin *= 2
            tile = tiles.Tile(tile.core, tiles.widen(tile.core, margin, x.shape))
        holes = np.array(free[tile.window], order="C")
        filled = _fill(x[tile.window], holes)
        if (holes != holes[..., :1]).any():
            # A channel follows the others, so its difference from them is the smoother thing to fill.
            others = (filled.sum(2, keepdims=True) - filled) / (x.shape[2] - 1)
            filled = (filled + 3 * (others + _fill(filled - others, holes))) / 4
        return filled[tile.inner][holes[tile.inner]]

    for box, values in zip(boxes, tiles.each(fill, tiles.with_margin(boxes, _MARGIN, x.shape), pool), strict=True):
        x[box][free[box]] = values


def _fill(x: np.ndarray, holes: np.ndarray) -> np.ndarray:
    filled = np.array(spread_known(np.where(holes, 0, x), (~holes).astype(np.float32)), order="C")
    relax_biharmonic(filled, holes, _STEPS)
    return filled
