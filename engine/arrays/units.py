"""Between the data's own dtype and units, and the floats that methods work on."""

import math
import numbers
from typing import Any

import numpy as np

from rankfill.engine.errors import RankfillError

_SAMPLE = 20_000
_MOST_IN_FLOAT64 = 8_000_000
_MARKERS = 9.96921e36, 1e38, 3.4028235e38, 1.7976931348623157e308
_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)
_SIX_DIGITS = 2e-6  # Headers print the largest float32 with C's %g, as 3.40282e+38, which is off by 1.02e-6 of it.
_NODATA_TOLERANCE = 4 * 2.0**-23  # GDAL's ARE_REAL_EQUAL.
_LARGEST_SCALED = 1e12  # Sums of squares of this still fit float32.


def working_dtype(data: np.ndarray) -> np.dtype:
    """float64, unless the data is both large and no more exact than float32."""
    small_words = data.dtype.itemsize <= (4 if data.dtype.kind == "f" else 2)
    return np.dtype(np.float32 if small_words and data.size > _MOST_IN_FLOAT64 else np.float64)


def standard_scale(data: np.ndarray, known: np.ndarray) -> float:
    """The positive factor that brings the median magnitude of the known, nonzero values to 0.5.

    There is no shift, since that would add one to the rank.
    """
    sample = data[known] if data.size <= _SAMPLE else _sample(data, known)
    sizes = np.abs(sample[sample != 0].astype(np.float64))
    if not len(sizes):
        return 1.0
    return min(2 * float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]), float(np.finfo(np.float64).max))


def _sample(data: np.ndarray, known: np.ndarray) -> np.ndarray:
    where = np.unravel_index(np.random.default_rng(0).integers(data.size, size=_SAMPLE), data.shape)
    sample = data[where][known[where]]
    return sample if np.count_nonzero(sample) >= 100 else data[known & (data != 0)]


def to_standard(data: np.ndarray, known: np.ndarray, scale: float, values: np.ndarray) -> None:
    """Into `values`, which holds zeros."""
    with np.errstate(over="ignore", invalid="ignore"):
        np.divide(data, scale, out=values, where=known.all() or known, dtype=values.dtype, casting="unsafe")
        np.clip(values, -_LARGEST_SCALED, _LARGEST_SCALED, out=values)


def to_dtype(values: np.ndarray, dtype: np.dtype, nodata: float | None = None) -> np.ndarray:
    """Floats as `dtype`: rounded, clipped to what it holds, and one step away from `nodata` where they hit it."""
    if dtype.kind == "b":
        return values >= 0.5
    if dtype.kind == "f":
        largest = float(min(np.finfo(dtype).max, np.finfo(values.dtype).max))
        low, high = -largest, largest
        converted = np.clip(values, low, high).astype(dtype)
    else:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        rounded = np.rint(values if dtype.itemsize <= 2 else values.astype(np.float64))
        top = high if float(high) == high else math.nextafter(high, 0)  # As a float, 2**63 - 1 would round up.
        converted = np.clip(rounded, low, top, out=rounded).astype(dtype)
    if nodata is not None and (hit := equals_nodata(converted, nodata)).any():
        taken = converted[hit]
        first, last = _nodata_range(nodata, dtype) if dtype.kind == "f" else (nodata, nodata)
        up = ((values[hit] >= nodata) & (last < high)) | (first <= low)
        if dtype.kind == "f":
            beyond = np.where(up, last, first).astype(dtype)
            converted[hit] = np.nextafter(beyond, np.where(up, high, low).astype(dtype))
        else:
            converted[hit] = np.where(up, taken + 1, taken - 1)
    return converted


def check_nodata(nodata: Any) -> float | None:
    if nodata is None:
        return None
    if not isinstance(nodata, numbers.Real):
        raise RankfillError(f"nodata must be a number or NaN, not {nodata!r}.")
    return int(nodata) if isinstance(nodata, numbers.Integral) else float(nodata)


def holds(dtype: np.dtype, value: float) -> bool:
    if dtype.kind == "f":
        return not abs(value) > float(np.finfo(dtype).max)
    return dtype.kind != "b" and value % 1 == 0 and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max


def equals_nodata(data: np.ndarray, nodata: float) -> np.ndarray:
    """Floats match as they do in GDAL, to a few steps of float32, since headers round such as -3.4028235e38."""
    if math.isnan(nodata):
        return np.isnan(data)
    if data.dtype.kind != "f":
        return data == nodata
    first, last = _nodata_range(nodata, data.dtype)
    return data == first if first == last else (data >= first) & (data <= last)


def _nodata_range(nodata: float, dtype: np.dtype) -> tuple[Any, Any]:
    largest, slack = float(np.finfo(dtype).max), _NODATA_TOLERANCE * abs(nodata)
    if abs(nodata) / (1 + 2 * _NODATA_TOLERANCE) > largest:
        return (dtype.type(math.copysign(math.inf, nodata)),) * 2
    if abs(abs(nodata) / _LARGEST_FLOAT32 - 1) < _SIX_DIGITS:
        slack = _SIX_DIGITS * abs(nodata)
    return dtype.type(min(max(nodata - slack, -largest), largest)), dtype.type(
        max(min(nodata + slack, largest), -largest)
    )


def looks_like_nodata(data: np.ndarray) -> np.ndarray:
    """The floats that GDAL, ArcGIS and netCDF use for nodata, when a file does not say so. Nothing measures those."""
    least = np.float32(_MARKERS[0] * 0.999)
    if -least < data.min(initial=0) and data.max(initial=0) < least:
        return np.zeros(data.shape, bool)
    sizes = np.abs(data)
    marks = sizes >= least
    if marks.any():
        sizes = sizes[marks].astype(np.float64)
        marks[marks] = np.any([np.abs(sizes / each - 1) < 1e-3 for each in _MARKERS], 0)
    return marks if not marks.all() else ~marks


def valid_values(data: np.ndarray, nodata: float | None) -> np.ndarray | None:
    """Where the data is finite and not nodata; None when that is everywhere."""
    valid = np.isfinite(data) if data.dtype.kind == "f" else None
    if nodata is not None:
        valid = ~equals_nodata(data, nodata) if valid is None else valid & ~equals_nodata(data, nodata)
    return None if valid is None or valid.all() else valid


def value_range(data: np.ndarray, valid: np.ndarray | None = None) -> tuple[float, float]:
    """Black and white for this data.

    Integers from 0 up get the smallest whole number of bits, 8 or more, that holds them: 12 bits in 16-bit words give
    4095. Floats within 0..1 get 1. Anything else gets its own extremes, widened to include zero.
    """
    values = data if valid is None else data[valid]
    if not values.size or data.dtype.kind == "b":
        return 0.0, 1.0
    low, high = min(float(values.min()), 0.0), max(float(values.max()), 0.0)
    if data.dtype.kind != "f" and low == 0:
        return 0.0, float(min(2 ** max(8, int(high).bit_length()) - 1, np.iinfo(data.dtype).max))
    return (0.0, 1.0) if low == 0 and high <= 1 else (low, high)
