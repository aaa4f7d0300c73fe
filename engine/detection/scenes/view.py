"""What the scene model makes of a picture: one vector for each cell of a grid, worked out tile by tile."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product

import numpy as np
from PIL import Image

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.detection.scenes.transformer import CELL, FEATURES, describe
from rankfill.engine.detection.scenes.weights import Weights
from rankfill.engine.threads import Pool

_FULL_SIZE_UP_TO = 300_000  # Pixels. A scene needs no fine detail, so the cells grow with the root of any more.
_TILE = 30  # Cells along a tile's side, at most. Attention takes a time that grows with its fourth power.


@dataclass(frozen=True, eq=False)
class SceneView:
    size: tuple[int, int]  # Of the picture.
    cells: np.ndarray  # (rows, columns, features), and zero in the tiles that nobody asked about.

    @property
    def reduction(self) -> float:
        return self.size[0] / (CELL * len(self.cells))

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Whether all that `at` needs for each of them was worked out."""
        (top, left), (bottom, right), _ = (each.T for each in _around(points, self.size, self.cells.shape))
        is_seen = np.any(self.cells, axis=2)
        return is_seen[top, left] & is_seen[top, right] & is_seen[bottom, left] & is_seen[bottom, right]

    def at(self, points: np.ndarray, projection: np.ndarray | None = None) -> np.ndarray:
        """The features at (N, 2) rows and columns of the picture, between those of the four nearest cells."""
        cells = self.cells if projection is None else self.cells @ projection
        (top, left), (bottom, right), (down, across) = (each.T for each in _around(points, self.size, cells.shape))
        down, across = down[:, None], across[:, None]
        upper, lower = ((1 - across) * cells[row, left] + across * cells[row, right] for row in (top, bottom))
        return (1 - down) * upper + down * lower


def _around(points: np.ndarray, size: tuple[int, int], grid: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """The cells before and after each point, and how far it lies between them."""
    last = np.subtract(grid[:2], 1)
    place = np.clip(points * np.divide(grid[:2], size) - 0.5, 0, last)
    before = place.astype(np.intp)
    return before, np.minimum(before + 1, last), (place - before).astype(np.float32)


def view_scene(
    reduced: Callable[[Box, int], np.ndarray],
    size: tuple[int, int],
    points: np.ndarray | None,
    weights: Weights,
    pool: Pool,
    reduction: float | None = None,
    earlier: SceneView | None = None,
) -> Generator[float, None, SceneView]:
    """Around these points, or everywhere. What an `earlier` view holds is kept.

    `reduced` gives a box of the picture reduced so many times, as (3, H, W).
    """
    reduction = reduction or max(1, math.prod(size) / _FULL_SIZE_UP_TO) ** 0.25
    grid = [max(1, round(side / reduction / CELL)) for side in size]
    cells = earlier.cells if earlier else np.zeros((*grid, FEATURES), np.float32)
    is_wanted = np.full(grid, points is None)
    if points is not None:
        before, after, _ = _around(points, size, cells.shape)
        for rows, columns in product((before[:, 0], after[:, 0]), (before[:, 1], after[:, 1])):
            is_wanted[rows, columns] = True
    edges = (np.linspace(0, count, -(-count // _TILE) + 1).astype(int).tolist() for count in grid)
    spans = ([slice(*ends) for ends in pairwise(each)] for each in edges)
    tiles = [tile for tile in product(*spans) if is_wanted[tile].any() and not cells[tile].any()]

    def look(tile: tuple[slice, ...], pool: Pool) -> None:
        scale = min(int(reduction), *size)
        rows, columns = (
            slice(part.start * (side // scale) // count, part.stop * (side // scale) // count)
            for part, side, count in zip(tile, size, grid, strict=True)
        )
        height, width = (CELL * side for side in cells[tile].shape[:2])
        planes = (Image.fromarray(np.ascontiguousarray(plane, np.float32)) for plane in reduced((rows, columns), scale))
        picture = np.dstack([np.asarray(plane.resize((width, height), Image.Resampling.BICUBIC)) for plane in planes])
        cells[tile] = describe(picture, weights, pool)

    for first in range(0, len(tiles), pool.threads):
        yield first / len(tiles)
        batch = tiles[first : first + pool.threads]
        pool.map(partial(look, pool=Pool(pool.threads // len(batch))), batch)
    return SceneView(size, cells)
