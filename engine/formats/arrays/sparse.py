"""SciPy's sparse matrices and arrays, whose absent entries are missing and whose stored zeros are known."""

import math
import sys
from typing import Any

import numpy as np

from rankfill.engine.errors import RankfillError, describe_shape

MOST_ENTRIES = 50_000_000  # Stored or absent. The methods work on the whole matrix, at about 40 bytes for each.


def is_sparse(source: Any) -> bool:
    module = sys.modules.get("scipy.sparse")  # It is slow to load, and whoever holds such a matrix has loaded it.
    return module is not None and bool(module.issparse(source))


def with_gaps(matrix: Any) -> np.ndarray:
    """As floats, with NaN in the absent entries. An entry that is stored twice is the sum, as in SciPy."""
    _check_size(matrix)
    if matrix.dtype.kind not in "biuf":
        raise RankfillError(f"A sparse matrix must hold real numbers, not {matrix.dtype.name}.")
    values = matrix.toarray().astype(np.float32 if matrix.dtype == np.float32 else np.float64, copy=False)
    if matrix.format == "dia":  # Its conversions drop the stored zeros.
        matrix = type(matrix)((np.ones(matrix.data.shape, bool), matrix.offsets), matrix.shape)
    absent = np.ones(matrix.shape, bool)
    absent[matrix.tocoo().coords] = False
    values[absent] = np.nan
    return values


def as_mask(mask: Any) -> Any:
    """A sparse mask marks its nonzero entries, as any other does."""
    if not is_sparse(mask):
        return mask
    _check_size(mask)
    return (mask != 0).toarray()


def _check_size(matrix: Any) -> None:
    if math.prod(int(side) for side in matrix.shape) > MOST_ENTRIES:
        raise RankfillError(
            f"The sparse matrix is {describe_shape(matrix.shape)}. Every entry is filled in memory, so it may have at "
            f"most {MOST_ENTRIES:,}, counting the absent ones. Take the rows and columns that have the most values."
        )
