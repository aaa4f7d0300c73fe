"""Rectangles of pixels, and tiles: a rectangle to work on, with a margin to look at."""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

_CORE_SIDE = 256  # Pixels. Larger cores waste less on margins, and smaller ones share out better among threads.
Edges = tuple[int, int, int, int]  # Top, left, bottom and right.
Box = tuple[slice, slice]  # Rows and columns.
WHOLE: Box = (slice(None), slice(None))


def spans(window: tuple[slice, ...], shape: tuple[int, ...]) -> list[range]:
    """The indices that a box, or any window, takes along each of its axes."""
    return [range(side)[part] for part, side in zip(window, shape, strict=False)]


def as_box(edges: Edges) -> Box:
    return slice(edges[0], edges[2]), slice(edges[1], edges[3])


def edges_of(box: Box, shape: tuple[int, ...]) -> Edges:
    rows, columns = spans(box, shape)
    return rows.start, columns.start, rows.stop, columns.stop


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


def cores(wanted: np.ndarray, side: int = _CORE_SIDE) -> list[Box]:
    """Boxes of at most `side` that hold all that is wanted, each shrunk to its part of it."""
    edges = (np.linspace(0, n, -(-n // side) + 1).astype(int).tolist() for n in wanted.shape[:2])
    found = []
    for (top, bottom), (left, right) in product(*map(pairwise, edges)):
        if box := bounds(wanted[top:bottom, left:right]):
            rows, columns = box
            found.append((slice(top + rows.start, top + rows.stop), slice(left + columns.start, left + columns.stop)))
    return found


def with_margin(boxes: list[Box], margin: int, shape: tuple[int, ...]) -> list[Tile]:
    return [Tile(box, widen(box, margin, shape)) for box in boxes]
