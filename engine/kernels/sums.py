"""Sums over 1-D arrays, as helpers for other kernels."""

import numpy as np

from rankfill.engine.kernels.compiler import Single, summing


@summing
def dot(first: np.ndarray, second: np.ndarray, count: int) -> Single:
    """Of their first `count` values, in the precision of `first`."""
    total = first.dtype.type(0)
    for i in range(count):
        total += first[i] * second[i]
    return total


@summing
def total_of(values: np.ndarray) -> Single:
    total = values.dtype.type(0)
    for i in range(len(values)):
        total += values[i]
    return total
