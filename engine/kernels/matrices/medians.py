"""Exact medians of large arrays without sorting or copying them.

A sorted sample brackets the median (Floyd and Rivest, 1975). One pass counts what lies below the bracket and collects
what lies inside, and only that is partitioned.
"""

import math
from functools import lru_cache

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from rankfill.engine.kernels.compiler import kernel
from rankfill.engine.threads import Pool

MAD_TO_SIGMA = 1.4826
_BLOCK = 1024
_MARGIN = 4.0  # The bracket's half-width, in standard errors of the sample's median.


def robust_deviation(values: np.ndarray, count: int, pool: Pool) -> float:
    """1.4826 times the median absolute deviation of the `count` finite values. All others must be +infinity."""
    flat = values.reshape(-1)
    sample = flat[_positions(flat.size)]
    sample = sample[np.isfinite(sample)]
    centre = _median(flat, count, sample, 0.0, False, pool)
    return MAD_TO_SIGMA * _median(flat, count, np.abs(sample - centre), centre, True, pool)


@lru_cache(maxsize=8)
def _positions(size: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).integers(size, size=int(size ** (2 / 3)) + 1))


def _median(flat: np.ndarray, count: int, sample: np.ndarray, centre: float, absolute: bool, pool: Pool) -> float:
    """The median of flat - centre, or of its absolute value."""
    largest = float(np.finfo(flat.dtype).max)
    middle, reach = len(sample) // 2, math.ceil(_MARGIN * math.sqrt(len(sample)) / 2)
    brackets = [(-largest, largest)]
    if reach < middle - 1:
        ordered = np.sort(sample)
        brackets.insert(0, (float(ordered[middle - reach]), float(ordered[middle + reach])))
    for low, high in brackets:  # The sample's bracket misses about once in 16,000 times; the last one cannot.
        below, inside = _collect(flat, centre, absolute, low, high, pool)
        lower, upper = (count - 1) // 2 - below, count // 2 - below
        if lower >= 0 and upper < len(inside):
            inside.partition(upper)
            return (float(inside[upper]) + float(inside[: upper + 1 - (lower < upper)].max())) / 2
    raise FloatingPointError("The residuals are not finite.")


def _collect(
    flat: np.ndarray, centre: float, absolute: bool, low: float, high: float, pool: Pool
) -> tuple[int, np.ndarray]:
    def part(start: int, stop: int) -> tuple[int, np.ndarray]:
        room = np.empty(stop - start, flat.dtype)  # Only the pages that get written are ever really allocated.
        below, inside = _bracket(flat[start:stop], centre, absolute, low, high, room)
        return below, room[:inside]

    parts = pool.split(part, flat.size, flat.size * 12)
    return sum(below for below, _ in parts), np.concatenate([inside for _, inside in parts])


@kernel
def _bracket(
    flat: np.ndarray, centre: float, absolute: bool, low: float, high: float, room: np.ndarray
) -> tuple[int, int]:
    shift, bottom, top = flat.dtype.type(centre), flat.dtype.type(low), flat.dtype.type(high)
    below = inside = 0
    keep = np.zeros(_BLOCK, np.uint8)
    words = keep.view(np.uint64)
    for start in range(0, len(flat), _BLOCK):
        block, fewer = flat[start : start + _BLOCK], np.int32(0)
        for k in range(len(block)):
            value = abs(block[k] - shift) if absolute else block[k] - shift
            fewer = np.int32(fewer + (value < bottom))
            keep[k] = (value >= bottom) & (value <= top)
        for k in range(len(block), _BLOCK):
            keep[k] = 0
        below += int(fewer)
        for first in range(0, _BLOCK, 64):  # Few are kept: fold 64 flags into one word, and visit only its set bits.
            bits = np.uint64(0)
            for word in range(8):
                bits |= words[first // 8 + word] << np.uint64(word)
            while bits:
                bit = np.int64(trailing_zeros(bits))
                bits &= bits - np.uint64(1)
                value = block[first + bit % 8 * 8 + bit // 8] - shift
                room[inside] = abs(value) if absolute else value
                inside += 1
    return below, inside
