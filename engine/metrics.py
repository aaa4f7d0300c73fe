"""PSNR, SSIM, the spectral angle, RMSE, the bands' mean PSNR, ERGAS, and the precision and recall of a detection.

Values that are NaN, infinite or nodata in the reference are left out. A score with nothing to average is NaN.
"""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays import units
from rankfill.engine.arrays.masks import check_mask
from rankfill.engine.arrays.raster import as_cube, as_raster, real_array
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.kernels.similarity import WINDOW, ssim_map
from rankfill.engine.threads import Pool

_STRIP = 200_000  # Values scored at a time, so that the floats stay in the cache and memory stays small.
_EDGE = WINDOW // 2


@dataclass(frozen=True)
class BandErrors:
    """Sums over each band that has a value to score, in units of the data range. Four scores follow from them."""

    data_range: float
    count: np.ndarray
    squared_error: np.ndarray
    total: np.ndarray  # Of the reference,
    squared_total: np.ndarray  # and of its squares.

    @property
    def rmse(self) -> float:
        return self.data_range * math.sqrt(self.squared_error.sum() / self.count.sum()) if self.count.size else math.nan

    @property
    def nrmse(self) -> float:
        """The Frobenius norm of the error over that of the reference."""
        size = self.squared_total.sum()
        return math.sqrt(self.squared_error.sum() / size) if size else math.nan

    @property
    def mean_psnr(self) -> float:
        """An exact band is left out, or one band that needed no repair would make the mean infinite."""
        if not self.count.size:
            return math.nan
        errors = (self.squared_error / self.count)[self.squared_error != 0]
        return float(-10 * np.log10(errors).mean()) if errors.size else math.inf

    @property
    def ergas(self) -> float:
        """Wald's 100 sqrt(mean(RMSE_b^2 / mean_b^2)), at a ratio of resolutions of 1. Bands of mean 0 are left out."""
        lit = self.total != 0
        ratios = (self.squared_error * self.count)[lit] / self.total[lit] ** 2
        return 100 * math.sqrt(ratios.mean()) if ratios.size else math.nan


class Reference:
    """Clean data, prepared once for scoring many repairs."""

    def __init__(self, reference: Any, data_range: float | None = None, nodata: float | None = None) -> None:
        raster = as_raster(reference)
        self.shape, self._data = raster.data.shape, as_cube(raster.data)
        self._valid = units.valid_values(self._data, units.check_nodata(raster.nodata if nodata is None else nodata))
        if data_range is None:
            low, high = units.value_range(self._data, self._valid)
            data_range = high - low
        elif not isinstance(data_range, numbers.Real) or not 0 < float(data_range) < math.inf:
            raise RankfillError(f"data_range must be a positive number, not {data_range!r}.")
        self.data_range = float(data_range)

    def psnr(self, image: Any, where: Any = None) -> float:
        other, chosen = self._other(image), self._chosen(where, self._valid)

        def errors(rows: slice) -> np.ndarray:
            difference = np.subtract(other[rows], self._data[rows], dtype=np.float64)
            difference /= self.data_range
            return np.square(difference, out=difference)

        mean = _mean(errors, self._data.shape, chosen)
        return math.inf if mean == 0 else -10 * math.log10(mean)

    def ssim(self, image: Any, where: Any = None) -> float:
        other, (height, width, channels) = self._other(image), self._data.shape
        chosen = self._chosen(where, self._whole_windows)
        if min(height, width) < WINDOW:
            return math.nan

        def similarity(rows: slice) -> np.ndarray:
            padded = slice(rows.start, rows.stop + 2 * _EDGE)
            return ssim_map(self._data[padded], other[padded], self.data_range)

        inner = None if chosen is None else chosen[_EDGE:-_EDGE, _EDGE:-_EDGE]
        return _mean(similarity, (height - 2 * _EDGE, width - 2 * _EDGE, channels), inner, least_rows=24)

    def spectral_angle(self, image: Any, where: Any = None) -> float:
        other, chosen = self._other(image), self._chosen(where, self._valid)
        lit = self._data != 0 if self._valid is None else (self._data != 0) & self._valid
        pixels = lit.any(2, keepdims=True) & (True if chosen is None else chosen.any(2, keepdims=True))

        def angles(rows: slice) -> np.ndarray:
            a, b = (np.divide(side[rows], self.data_range, dtype=np.float64) for side in (self._data, other))
            if self._valid is not None:
                a, b = np.where(self._valid[rows], a, 0), np.where(self._valid[rows], b, 0)
            lengths = np.sqrt(np.einsum("ijk,ijk->ij", a, a) * np.einsum("ijk,ijk->ij", b, b))
            cosines = np.einsum("ijk,ijk->ij", a, b) / np.where(lengths > 0, lengths, 1)
            return np.degrees(np.arccos(np.clip(cosines, -1, 1)))[..., None]

        return _mean(angles, self._data.shape, pixels)

    def band_errors(self, image: Any, where: Any = None) -> BandErrors:
        other, chosen = self._other(image), self._chosen(where, self._valid)

        def sums(rows: slice) -> np.ndarray:
            clean = np.divide(self._data[rows], self.data_range, dtype=np.float64)
            error = np.subtract(other[rows], self._data[rows], dtype=np.float64) / self.data_range
            count = np.full(clean.shape[2], clean.shape[0] * clean.shape[1])
            if chosen is not None:
                clean, error = np.where(chosen[rows], clean, 0), np.where(chosen[rows], error, 0)
                count = chosen[rows].sum((0, 1))
            squared_error, squared_total = (np.einsum("ijk,ijk->k", each, each) for each in (error, clean))
            return np.stack([count, squared_error, np.einsum("ijk->k", clean), squared_total])

        found = np.sum(_over_strips(sums, self._data.shape), axis=0)
        return BandErrors(self.data_range, *found[:, found[0] > 0])

    def sample(self, index: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Its values there in units of the data range, with zero for those that are not valid; and which are."""
        values = self._data[index]
        valid = np.ones(values.shape, bool) if self._valid is None else self._valid[index]
        return np.divide(np.where(valid, values, 0), self.data_range, dtype=np.float64), valid

    @cached_property
    def _whole_windows(self) -> np.ndarray | None:
        """The centres of the windows that hold valid values only."""
        return None if self._valid is None else ndimage.minimum_filter(self._valid, (WINDOW, WINDOW, 1))

    def _other(self, image: Any) -> np.ndarray:
        data = as_raster(image).data
        if as_cube(data).shape != self._data.shape:
            raise RankfillError(
                f"The reference is {describe_shape(self.shape)}, but the data is {describe_shape(data.shape)}. "
                "They must be the same size."
            )
        return as_cube(data)

    def _chosen(self, where: Any, valid: np.ndarray | None) -> np.ndarray | None:
        if where is None:
            return valid
        mask = np.broadcast_to(check_mask(where, self.shape, "where"), self._data.shape)
        return mask if valid is None else mask & valid


def _mean(
    values: Callable[[slice], np.ndarray], shape: tuple[int, ...], where: np.ndarray | None, least_rows: int = 1
) -> float:
    """The mean of `values(rows)` over strips of rows."""

    def total(strip: slice) -> tuple[float, int]:
        found = values(strip) if where is None else values(strip)[where[strip]]
        return float(found.sum()), found.size

    sums, counts = zip(*_over_strips(total, shape, least_rows), strict=True)
    return sum(sums) / sum(counts) if sum(counts) else math.nan


def _over_strips(measure: Callable[[slice], Any], shape: tuple[int, ...], least_rows: int = 1) -> list[Any]:
    """`measure(rows)` for each strip of rows, on all cores."""
    rows = max(least_rows, min(_STRIP // (shape[1] * shape[2]), -(-shape[0] // 4)))
    strips = [slice(start, min(start + rows, shape[0])) for start in range(0, shape[0], rows)]

    def some(start: int, stop: int) -> list[Any]:
        with np.errstate(over="ignore", invalid="ignore"):
            return [measure(strip) for strip in strips[start:stop]]

    return [each for part in Pool().split(some, len(strips), 100 * math.prod(shape)) for each in part]


def data_range(reference: Any, *, nodata: float | None = None) -> float:
    """The scores' default range: 255 for 8 bits, 4095 for 12 bits in 16-bit words, 1 for floats in 0..1."""
    return Reference(reference, nodata=nodata).data_range


def psnr(
    reference: Any, image: Any, *, data_range: float | None = None, where: Any = None, nodata: float | None = None
) -> float:
    """Peak signal-to-noise ratio in dB, over all values or those under the mask `where`. Equal data gives infinity."""
    return Reference(reference, data_range, nodata).psnr(image, where)


def ssim(
    reference: Any, image: Any, *, data_range: float | None = None, where: Any = None, nodata: float | None = None
) -> float:
    """Mean SSIM over channels and windows, as scikit-image gives with Wang's Gaussian window. NaN below 11 x 11."""
    return Reference(reference, data_range, nodata).ssim(image, where)


def spectral_angle(reference: Any, image: Any, *, where: Any = None, nodata: float | None = None) -> float:
    """The mean angle between the pixels' spectra, in degrees. Pixels that are black in the reference are left out."""
    return Reference(reference, nodata=nodata).spectral_angle(image, where)


def rmse(reference: Any, image: Any, *, where: Any = None, nodata: float | None = None) -> float:
    """The root of the mean squared error, in the data's units."""
    return Reference(reference, nodata=nodata).band_errors(image, where).rmse


def mean_psnr(
    reference: Any, image: Any, *, data_range: float | None = None, where: Any = None, nodata: float | None = None
) -> float:
    """The mean of the bands' PSNRs (MPSNR), with one data range for all. Bands that are exact are left out."""
    return Reference(reference, data_range, nodata).band_errors(image, where).mean_psnr


def ergas(reference: Any, image: Any, *, where: Any = None, nodata: float | None = None) -> float:
    """Wald's ERGAS: 100 times the root mean square, over the bands, of each one's RMSE over its mean."""
    return Reference(reference, nodata=nodata).band_errors(image, where).ergas


def precision_recall(corrupted: Any, found: Any) -> tuple[float, float]:
    """The share of `found` that really is corrupted, and the share of `corrupted` that was found."""
    truth, guess = real_array(corrupted, "corrupted") != 0, real_array(found, "found") != 0
    if truth.shape != guess.shape:
        raise RankfillError(
            f"corrupted is {describe_shape(truth.shape)}, but found is {describe_shape(guess.shape)}. "
            "They must be the same size."
        )
    hits, flagged, real = (int(np.count_nonzero(array)) for array in (truth & guess, guess, truth))
    return hits / flagged if flagged else math.nan, hits / real if real else math.nan
