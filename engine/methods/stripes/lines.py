"""Which line of the sensor each pixel came from, and the pairs of pixels that lie across two lines.

The data is never resampled. Arrays are turned so that the lines run within 45 degrees of the columns.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rankfill.engine.arrays.boxes import WHOLE, Box
from rankfill.engine.arrays.masks import in_all_channels

_MOST_VALUES, _FEWEST_PLACES = 12_000_000, 64  # In a sample. Data that is repaired whole is its own sample.
SHORTEST = 16  # Pixels along a line, and lines in a picture.
_FULL = 0.9  # The share of known pairs from which whole rows will do as the places.


class Pairs(NamedTuple):
    """(places along a line, lines less one, bands). A short line's pairs are repeated, to fill its places."""

    left: np.ndarray
    right: np.ndarray
    used: np.ndarray
    rows: np.ndarray  # Of each place. It has no band axis.
    counts: np.ndarray  # Of each line's own pairs.


@dataclass(frozen=True)
class Lines:
    angle: float  # In degrees, anticlockwise from the rows, from 0 to 180.
    spacing: float = 1.0  # In pixels, measured along a row of the turned picture.
    phase: float = 0.5  # In lines.

    @property
    def along_rows(self) -> bool:
        return abs(self.angle - 90) > 45

    @property
    def slope(self) -> float:
        """Columns for each row, in the turned picture."""
        return (
            0.0 if self.angle % 90 == 0 else -math.tan(math.radians(self.angle if self.along_rows else 90 - self.angle))
        )

    def with_slope(self, slope: float) -> "Lines":
        degrees = math.degrees(math.atan(-np.clip(slope, -0.99999, 0.99999)))
        return Lines(degrees % 180 if self.along_rows else 90 - degrees, self.spacing, self.phase)

    def turned(self, array: np.ndarray) -> np.ndarray:
        """Its own inverse."""
        return array.swapaxes(0, 1) if self.along_rows else array

    def index(self, shape: tuple[int, ...], part: Box = WHOLE) -> np.ndarray:
        """The line of each pixel of the turned picture, or of a part of it. The whole picture's first line is 0."""

        def numbers(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
            across = columns - shape[1] // 2 - self.slope * (rows[:, None] - shape[0] // 2)
            return np.floor(across / self.spacing + self.phase).astype(np.intp)

        first = numbers(np.array([0, shape[0] - 1]), np.array([0])).min()
        return numbers(np.arange(shape[0])[part[0]], np.arange(shape[1])[part[1]]) - first

    def index_in(self, size: tuple[int, ...], box: Box) -> np.ndarray:
        """The same for a box of a picture that is not turned."""
        turned = self.index((size[1], size[0]), (box[1], box[0])) if self.along_rows else self.index(size, box)
        return np.ascontiguousarray(self.turned(turned))

    def along_in(self, size: tuple[int, ...], box: Box) -> np.ndarray:
        """How far along its line each pixel of the box lies, from 0 to 1. It broadcasts against (H, W, C)."""
        axis = int(self.along_rows)
        return self.turned((np.arange(size[axis])[box[axis], None, None] + 0.5) / size[axis])

    def sample(self, size: tuple[int, ...], bands: int) -> Box:
        """Every line, at as many places along it as can be held."""
        length, count = (size[1], size[0]) if self.along_rows else size[:2]
        step = -(-length // max(_FEWEST_PLACES, _MOST_VALUES // (count * bands)))
        places = slice(step // 2, None, step)
        return (slice(None), places) if self.along_rows else (places, slice(None))

    def describe(self) -> str:
        if self.slope:
            return f"that run {self.angle:.1f} degrees anticlockwise from the rows"
        return "along the rows" if self.along_rows else "along the columns"


def pairs_across(x: np.ndarray, known: np.ndarray, lines: Lines, most: int, index: np.ndarray | None = None) -> Pairs:
    """At most so many for each line, evenly spread along it. `index` gives pixels other lines than the grid's."""
    x, known = lines.turned(x), lines.turned(known)
    if not lines.slope:
        rows = np.unique(np.linspace(0, len(x) - 1, most).astype(np.intp))
        used = (seen := known[rows])[:, 1:] & seen[:, :-1]
        if (is_used := ~in_all_channels(~used)).mean() > _FULL:
            values, places = x[rows], np.broadcast_to(rows[:, None], used.shape[:2])
            return Pairs(values[:, :-1], values[:, 1:], used, places, is_used.sum(0))
    index = lines.index(x.shape) if index is None else lines.turned(index)
    seen = ~in_all_channels(~known)
    rows, columns = np.nonzero((np.diff(index, axis=1) == 1) & seen[:, 1:] & seen[:, :-1])
    numbers = index[rows, columns]
    order, counts = np.argsort(numbers, kind="stable"), np.bincount(numbers, minlength=index.max())
    length = max(1, min(most, counts.max(initial=0)))
    if not len(order):
        rows = columns = order = np.zeros(1, np.intp)
    picks = counts.cumsum() - counts + (2 * np.arange(length)[:, None] + 1) * counts // (2 * length)
    picks = order[np.minimum(picks, len(order) - 1)]
    rows, columns = rows[picks], columns[picks]
    used = known[rows, columns] & known[rows, columns + 1] & (counts > 0)[:, None]
    return Pairs(x[rows, columns], x[rows, columns + 1], used, rows, counts)
