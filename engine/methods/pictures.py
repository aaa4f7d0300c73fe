"""All the data, as a survey sees it: too large to hold, but readable in any part, or in one line of so many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import isqrt
from typing import NamedTuple

import numpy as np

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.methods.base import ArrayProblem, Placement


class Window(NamedTuple):
    """As in a problem, but a channel may have nothing known."""

    values: np.ndarray
    known: np.ndarray
    holes: np.ndarray


@dataclass(frozen=True, eq=False)
class Picture:
    size: tuple[int, int]
    bands: np.ndarray  # The number that each channel has in the data.
    read: Callable[[Box, np.ndarray], Window]  # Some channels of a box, whose slices may have steps.
    like: ArrayProblem  # For the level of fix, the scale, the seed and the threads.
    squares: Sequence[Box] = ()  # Equal ones from all over it, which make a mosaic.
    is_for_preview: bool = False  # Then what a part can judge nearly as well by itself is left to it.

    @classmethod
    def of(cls, problem: ArrayProblem) -> "Picture":
        """Of a problem that is all the data."""
        height, width, count = problem.values.shape

        def read(box: Box, channels: np.ndarray) -> Window:
            parts = (each[box] for each in (problem.values, problem.known, problem.to_fill))
            return Window(*(part if len(channels) == count else part.take(channels, 2) for part in parts))

        return cls((height, width), np.arange(count), read, problem)

    @property
    def channels(self) -> np.ndarray:
        return np.arange(len(self.bands))

    def problem(self, box: Box) -> ArrayProblem:
        placement = Placement(self.size, box, self.bands)
        return replace(self.like, **self.read(box, self.channels)._asdict(), placement=placement)

    def mosaic(self) -> ArrayProblem:
        windows = [self.read(box, self.channels) for box in self.squares]
        return replace(self.like, **Window(*map(side_by_side, zip(*windows, strict=True)))._asdict())


def side_by_side(squares: Sequence[np.ndarray]) -> np.ndarray:
    """A square number of them, as one."""
    side = isqrt(len(squares))
    return np.vstack([np.hstack(squares[row::side]) for row in range(side)])
