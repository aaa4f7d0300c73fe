"""Cut a picture into tiles where there is work, and share them among threads."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import TypeVar

import numpy as np

from rankfill.engine.kernels.pool import Pool
from rankfill.engine.raster import Box as Box

T = TypeVar("T")
SIDE = 256


@dataclass(frozen=True)
class Tile:
    core: Box  # What this tile may change. Cores do not overlap.
    window: Box  # What it may look at.

    @property
    def inner(self) -> Box:
        """The core, within the window."""
        rows, columns = (
            slice(c.start - w.start, c.stop - w.start) for c, w in zip(self.core, self.window, strict=True)
        )
        return rows, columns

    def holds(self, row: int, column: int) -> bool:
        return all(part.start <= place < part.stop for part, place in zip(self.core, (row, column), strict=True))


def widen(box: Box, margin: int, shape: tuple[int, ...]) -> Box:
    rows, columns = (slice(max(0, s.start - margin), min(n, s.stop + margin)) for s, n in zip(box, shape, strict=False))
    return rows, columns


def bounds(marked: np.ndarray) -> Box | None:
    """The smallest box around what is marked in an (H, W) or (H, W, C) array."""
    rows = np.flatnonzero(marked.any(tuple(range(1, marked.ndim))))
    if not len(rows):
        return None
    columns = np.flatnonzero(marked[rows[0] : rows[-1] + 1].any(0).reshape(marked.shape[1], -1).any(1))
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def cores(wanted: np.ndarray, side: int = SIDE) -> list[Box]:
    """Boxes of at most `side` that hold all that is wanted, each shrunk to its part of it."""
    edges = (np.linspace(0, n, -(-n // side) + 1).astype(int).tolist() for n in wanted.shape[:2])
    found = []
    for (top, bottom), (left, right) in product(*map(pairwise, edges)):
        if box := bounds(wanted[top:bottom, left:right]):
            rows, columns = box
            found.append((slice(top + rows.start, top + rows.stop), slice(left + columns.start, left + columns.stop)))
    return found


def busiest_first(wanted: np.ndarray) -> list[Box]:
    """The cores, in an order that gives the threads of a batch about the same work."""
    return sorted(cores(wanted), key=lambda box: -int(np.count_nonzero(wanted[box])))


def with_margin(boxes: list[Box], margin: int, shape: tuple[int, ...]) -> list[Tile]:
    return [Tile(box, widen(box, margin, shape)) for box in boxes]


def batches(work: Callable[[Tile, Pool], T], tiles: list[Tile], pool: Pool) -> Iterator[list[T]]:
    """Do the work on each tile, a few at a time. Threads take whole tiles, or share each if there are too few."""
    size = 3 * pool.threads
    for first in range(0, len(tiles), size):
        batch = tiles[first : first + size]
        yield [work(tile, pool) for tile in batch] if len(batch) < 2 * pool.threads else _apart(work, batch, pool)


def _apart(work: Callable[[Tile, Pool], T], tiles: list[Tile], pool: Pool) -> list[T]:
    return pool.map(lambda tile: work(tile, Pool(1)), tiles)


def each(work: Callable[[Tile, Pool], T], tiles: list[Tile], pool: Pool) -> list[T]:
    return [answer for batch in batches(work, tiles, pool) for answer in batch]


def every_channel_has(marked: np.ndarray) -> bool:
    return bool(marked.any(0).any(0).all())


def in_all_channels(marked: np.ndarray) -> np.ndarray:
    """`marked.all(2)`, which NumPy is ten times slower at for so short an axis."""
    every = marked[..., 0].copy()
    for channel in range(1, marked.shape[2]):
        every &= marked[..., channel]
    return every
