"""The difference between two versions of a picture: only the values that differ."""

from dataclasses import dataclass

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.bits import pack, unpack
from rankfill.engine.arrays.boxes import WHOLE, Box, as_box


@dataclass(frozen=True, eq=False)
class Block:
    edges: tuple[int, int, int, int]  # Top, left, bottom and right.
    bits: bytes
    values: np.ndarray

    @property
    def box(self) -> Box:
        return as_box(self.edges)


Change = tuple[Block, ...]


def between(old: np.ndarray, new: np.ndarray, place: Box = WHOLE) -> Change:
    """What turns `old` into `new`. Both lie at `place` in the whole picture."""
    blocks, top, left = [], place[0].start or 0, place[1].start or 0
    for rows in memory.strips(old.shape):
        if (differ := (old[rows] != new[rows]) & (new[rows] == new[rows])).any():
            edges = (top + rows.start, left, top + rows.stop, left + old.shape[1])
            blocks.append(Block(edges, pack(differ), new[rows][differ]))
    return tuple(blocks)


def apply(change: Change, data: np.ndarray) -> Change:
    """Make the change in place, and return what undoes it."""
    inverse = []
    for block in change:
        part = data[block.box]
        where = unpack(block.bits, part.shape)
        inverse.append(Block(block.edges, block.bits, part[where]))
        part[where] = block.values
    return tuple(inverse)


def inverse(change: Change, data: np.ndarray) -> Change:
    """What would undo it, for data that it has not been made to."""
    return tuple(Block(b.edges, b.bits, data[b.box][unpack(b.bits, data[b.box].shape)]) for b in change)


def extent(change: Change) -> Box:
    tops, lefts, bottoms, rights = zip(*([block.edges for block in change] or [(0, 0, 0, 0)]), strict=True)
    return slice(min(tops), max(bottoms)), slice(min(lefts), max(rights))
