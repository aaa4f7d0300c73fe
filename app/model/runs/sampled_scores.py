"""PSNR and SSIM on a fixed sample of the data, cheap enough to take at every iteration."""

import math

import numpy as np

from rankfill.engine.arrays.raster import as_cube
from rankfill.engine.kernels.similarity import WINDOW, ssim_of_windows
from rankfill.engine.metrics import Reference
from rankfill.model.runs.request import Request

# A sampled value costs about ten times what a sweep over a matrix spends on one, so 1% of them adds a tenth.
# A step of `patch` or `subspace` does several times the work of a sweep.
_SHARE_FOR_MATRICES, _SHARE = 0.01, 0.04
_FEWEST, _MOST = 128, 1500  # Windows. With fewer, the curve's shape would depend on the draw.
_CANDIDATES = 8  # For each window, to choose among.
_EVEN = 0.3  # The part of a window's chance that does not follow its holes, or its roughness.


class SampledScores:
    """The sample is a set of SSIM's own windows, each in one band. Small data is scored whole."""

    def __init__(self, request: Request, reference: Reference) -> None:
        cube, protect = as_cube(request.input.raster.data), request.protect
        self._reference, self._shape = reference, cube.shape
        share = _SHARE_FOR_MATRICES if request.plan.method.on_matrices else _SHARE
        count = int(np.clip(share * cube.size / WINDOW**2, _FEWEST, _MOST))
        self.is_exact = cube.size <= 2 * count * WINDOW**2
        if self.is_exact:
            rows, columns, bands = np.indices(cube.shape).reshape(3, -1)
        else:
            (rows, columns, bands), self._weights = _draw(cube.shape, reference, request.holes, count)
            self._clean, self._valid = reference.sample((rows, columns, bands))
        self.index = rows.ravel(), columns.ravel(), bands.ravel()
        self._data = cube[self.index]
        self._protected = None if protect is None else np.broadcast_to(as_cube(protect), cube.shape)[self.index]

    def score(self, repaired: np.ndarray) -> tuple[float, float]:
        """From the repair's values at `index`."""
        if self._protected is not None:
            repaired = np.where(self._protected, self._data, repaired)
        if self.is_exact:
            return self._reference.psnr(repaired.reshape(self._shape)), self._reference.ssim(
                repaired.reshape(self._shape)
            )
        with np.errstate(all="ignore"):
            other = np.where(self._valid, repaired.reshape(self._valid.shape) / self._reference.data_range, 0)
            errors = other - self._clean
            squares = np.einsum("ij,ij->i", errors, errors) @ self._weights
            psnr = -10 * np.log10(squares / (self._valid.sum(1) @ self._weights))
            if other.shape[1] < WINDOW**2:
                return float(psnr), math.nan
            weights = self._weights * self._valid.all(1)
            return float(psnr), float(ssim_of_windows(self._clean, other) @ weights / weights.sum())


def _draw(
    shape: tuple[int, ...], reference: Reference, holes: np.ndarray | None, count: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """The rows, columns and bands of each window's values, and its weight: one over its chance of being drawn.

    Most of the error lies in holes and in rough places, so those are drawn more often (importance sampling).
    """
    rng, (height, width, bands) = np.random.default_rng(0), shape
    down, across = np.indices((min(height, WINDOW), min(width, WINDOW))).reshape(2, -1)
    limits = (height - down[-1], width - across[-1], bands)
    # In order of place, so that the even steps below spread the sample over the picture.
    corners = np.unravel_index(np.sort(rng.integers(math.prod(limits), size=(_CANDIDATES * count, 1)), 0), limits)
    index = np.broadcast_arrays(corners[0] + down, corners[1] + across, corners[2])
    chances = _in_proportion(np.abs(np.diff(reference.sample(tuple(index))[0])).mean(1))
    if holes is not None:
        chances *= _in_proportion(np.broadcast_to(as_cube(holes), shape)[tuple(index)].mean(1))
    chosen = np.searchsorted(chances.cumsum(), (np.arange(count) + 0.5) * chances.sum() / count)
    return [each[chosen] for each in index], 1 / chances[chosen]


def _in_proportion(sizes: np.ndarray) -> np.ndarray:
    return _EVEN + (1 - _EVEN) * sizes / max(float(sizes.mean()), 1e-30)
