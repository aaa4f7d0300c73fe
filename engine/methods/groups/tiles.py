"""Share the tiles of a picture among threads."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from rankfill.engine.arrays.boxes import Box, Tile, cores
from rankfill.engine.threads import Pool

T = TypeVar("T")


def busiest_first(active: np.ndarray) -> list[Box]:
    """The cores, in an order that gives the threads of a batch about the same work."""
    return sorted(cores(active), key=lambda box: -int(np.count_nonzero(active[box])))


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
