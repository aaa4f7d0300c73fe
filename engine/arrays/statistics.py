"""Robust statistics of arrays that have gaps, and the samples to take them on."""

from statistics import NormalDist

import numpy as np

MEDIAN_SIZE = NormalDist().inv_cdf(0.75)  # Of a unit Gaussian: the MAD is this many deviations.
_SAMPLE = 4000  # Rows. A median of this many is within 2% of a deviation.


def sample_rows(count: int, most: int = _SAMPLE) -> np.ndarray | slice:
    return slice(None) if count <= most else np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def count_along(marks: np.ndarray, axis: int = -1) -> np.ndarray:
    """`np.count_nonzero` along an axis. Adding bytes into 16 bits is several times as fast as into 64."""
    total = np.uint16 if marks.shape[axis] < 2**16 else np.intp
    return np.add.reduce(marks.astype(bool, copy=False).view(np.uint8), axis, total).astype(np.intp)


def quantiles(values: np.ndarray, used: np.ndarray, shares: list[float], axis: int = 0) -> np.ndarray:
    """Of the used values along an axis, stacked along a new first one. With none used it is zero."""
    ordered = np.ascontiguousarray(np.moveaxis(np.where(used, values, np.inf), axis, -1))
    ordered.sort()
    counts = count_along(used, axis)[..., None]
    places = np.maximum(counts - 1, 0) * np.array(shares)
    ends = [np.take_along_axis(ordered, rounded(places).astype(np.intp), -1) for rounded in (np.floor, np.ceil)]
    return np.moveaxis(np.where(counts > 0, (ends[0] + ends[1]) / 2, 0), -1, 0)
