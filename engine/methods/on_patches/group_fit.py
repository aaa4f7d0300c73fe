"""Make one group of patches a matrix, with a patch to a row, and give it to the method."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rankfill.engine.methods.base import Method, Options, Problem, within
from rankfill.engine.methods.on_patches.verdicts import LEAST_DEVIATION, deviation_of
from rankfill.engine.threads import Pool

# These were set on drawn damage, over crops of photos that no benchmark uses.
_GREY_SIDE, _COLOUR_SIDE = 7, 5  # Of a patch, in pixels.
_LEAST_KNOWN = 0.3  # A patch with a smaller share known cannot be fitted, so the last estimate stands in for the rest.
_STAND_IN_WEIGHT = 0.01  # Of such a patch: as if it were ten times the typical value off.
_READMIT = 3.5  # A value that was left out is sound after all within this many robust deviations of the fit.
_PAUSE_EVERY = 40  # Iterations. Few groups need so many.
_KAISER = 2.0  # The window that favours a patch's middle, as in BM3D (Dabov et al., 2007).


def patch_shape(shape: tuple[int, ...]) -> tuple[int, int, int]:
    height, width, channels = (*shape, 1)[:3]
    side = _GREY_SIDE if channels == 1 else _COLOUR_SIDE
    return min(side, height), min(side, width), channels


class GroupFit(NamedTuple):
    """Each array has a row for each patch."""

    at: np.ndarray  # Flat positions in the picture.
    weights: np.ndarray
    estimate: np.ndarray
    corrupted: np.ndarray


@dataclass(frozen=True, eq=False)
class GroupFitter:
    """What all the groups of one pass share. The arrays are (H, W, C)."""

    method: Method
    options: Options
    seed: int
    values: np.ndarray
    guide: np.ndarray  # The estimate so far.
    trusted: np.ndarray  # Known, and not found corrupted so far.

    def fit_all(self, groups: list[np.ndarray], pool: Pool) -> Generator[None, None, list[GroupFit]]:
        """It pauses now and then, so that a run of many iterations can be stopped."""
        running, fits = dict(enumerate(map(self._fit, groups))), dict[int, GroupFit]()

        def go_on(number: int) -> None:
            try:
                next(running[number])
            except StopIteration as end:
                fits[number] = end.value

        while len(fits) < len(groups):
            yield
            pool.map(go_on, [number for number in running if number not in fits])
        return [fits[number] for number in running]

    def _fit(self, starts: np.ndarray) -> Generator[None, None, GroupFit]:
        sides, (_, width, count) = patch_shape(self.guide.shape), self.guide.shape
        rows, columns, channels = np.indices(sides).reshape(3, -1)
        at = starts[:, None] * count + ((rows * width + columns) * count + channels)
        values, guide, trusted = self.values.take(at), self.guide.take(at), self.trusted.take(at)
        # Each patch's mean colour is taken out, so that the whole rank goes to the patches' shapes.
        means = guide @ (np.equal.outer(channels, channels) * np.float32(count / len(channels)))
        known = np.count_nonzero(trusted, 1)[:, None]
        is_sparse = known < _LEAST_KNOWN * len(channels)
        given = trusted | is_sparse | ~trusted.any(0)
        estimate, outliers = yield from self._solve((np.where(trusted, values, guide) - means) * given, given)
        estimate += means

        residual = np.abs(values - estimate)
        deviation = deviation_of(residual, trusted)
        corrupted = np.where(trusted, outliers, residual > _READMIT * deviation)
        # A patch counts for more the better it was fitted.
        capped = np.minimum(residual, 3 * deviation) * trusted
        variance = np.einsum("ij,ij->i", capped, capped)[:, None] / np.maximum(known, 1) + deviation**2 / 4
        window = np.kaiser(sides[0], _KAISER)[rows] * np.kaiser(sides[1], _KAISER)[columns]
        return GroupFit(at, np.where(is_sparse, _STAND_IN_WEIGHT, 1 / variance) * window, estimate, corrupted)

    def _solve(self, matrix: np.ndarray, given: np.ndarray) -> Generator[None, None, tuple[np.ndarray, np.ndarray]]:
        """The method sees its matrix at about the standard scale, as it always does."""
        scale = np.float32(max(deviation_of(np.abs(matrix), given), LEAST_DEVIATION))
        problem = Problem(matrix / scale, given, self.seed, Pool(1))
        for count, last in enumerate(self.method.run(problem, within(self.options, problem)), 1):  # noqa: B007
            if count % _PAUSE_EVERY == 0:
                yield
        return last.estimate(None) * scale, last.outliers(None) if last.outliers else np.zeros_like(given)
