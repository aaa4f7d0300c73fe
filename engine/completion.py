"""Complete new vectors against a subspace that has been learnt (Nie, Li, Hu, Wang and Li, 2022, section III-C)."""

import numpy as np

from rankfill.engine.arrays import units
from rankfill.engine.arrays.raster import real_array
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.formats.arrays import sparse
from rankfill.engine.kernels.matrices.least_squares import solve_rows
from rankfill.engine.threads import Pool


def complete(vectors: np.ndarray, basis: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
    """Fill the missing values of new vectors with their least-squares fit in a subspace, with no refit.

    Args:
        vectors: Any shape, with the vectors along the last axis. NaN, infinity and masked values are missing,
            as are the absent entries of a SciPy sparse matrix, which comes back as an array of floats.
        basis: (length, rank). `result.details["basis"]` completes new rows, such as spectra, and
            `result.details["column_basis"]` new columns, such as frames.
        mask: Nonzero where missing. It must broadcast to the vectors.

    Returns:
        A copy, of the same dtype, in which only the missing values have changed.

    Example:
        >>> complete(np.array([2.0, np.nan, 6.0]), np.array([[1], [2], [3]])).round(6).tolist()
        [2.0, 4.0, 6.0]
    """
    vectors, mask = sparse.with_gaps(vectors) if sparse.is_sparse(vectors) else vectors, sparse.as_mask(mask)
    data, axes = real_array(vectors, "vectors"), real_array(basis, "The basis").astype(np.float64)
    if np.ma.is_masked(basis):
        raise RankfillError("Some values of the basis are masked. It must be whole, so fill them first.")
    if axes.ndim != 2 or data.shape[-1:] != axes.shape[:1] or not axes.size or not np.isfinite(axes).all():
        raise RankfillError(
            f"The vectors are {describe_shape(data.shape)} and the basis is {describe_shape(axes.shape)}. The basis "
            "must be one finite length x rank matrix, and the vectors must have that length along their last axis."
        )
    missing = ~np.isfinite(data) | np.ma.getmask(vectors)
    if mask is not None:
        marked = real_array(mask, "The mask") != 0
        try:
            missing |= marked
        except ValueError:
            raise RankfillError(
                f"The mask is {describe_shape(marked.shape)}, which does not broadcast to {describe_shape(data.shape)}."
            ) from None
    known = np.ascontiguousarray(~missing).reshape(-1, len(axes))
    needed = min(axes.shape)
    if short := int(np.count_nonzero(np.count_nonzero(known, axis=1) < needed)):
        raise RankfillError(
            f"A vector needs {needed} known values for a basis of that rank, and {short:,} of {len(known):,} have "
            "fewer. Leave those out, or use fewer columns of the basis."
        )
    rows = np.ascontiguousarray(np.linalg.qr(axes).Q.T)
    values = np.ascontiguousarray(np.where(missing, 0, data), np.float64).reshape(known.shape)
    fitted = solve_rows(values, known, rows, np.zeros(len(rows)), Pool()).T @ rows
    completed = data.copy()
    completed[missing] = units.to_dtype(fitted[~known], data.dtype)
    return completed
