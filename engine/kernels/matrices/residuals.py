"""The residual of a factorisation, and its split into inliers and outliers.

A residual is infinite where its entry is not known, so the passes that follow need no mask. It is computed in the
data's precision and kept as float32: only its size matters, and those passes are bound by memory.
"""

from typing import NamedTuple

import numpy as np

from rankfill.engine.kernels.compiler import helper, kernel, summing
from rankfill.engine.threads import Pool


class Inliers(NamedTuple):
    squares: float  # The sum of their squared residuals.
    per_row: np.ndarray
    per_column: np.ndarray


def new_residual(values: np.ndarray) -> np.ndarray:
    return np.empty(values.shape, np.float32)


def residual(
    values: np.ndarray, known: np.ndarray, u: np.ndarray, v: np.ndarray, out: np.ndarray, pool: Pool
) -> np.ndarray:
    """Write values - u'v to `out`, and infinity where an entry is not known."""
    work = values.size * (len(u) + 24)
    pool.split(lambda start, stop: _residual(values, known, u, v, out, start, stop), len(values), work)
    return out


def pulled(values: np.ndarray, u: np.ndarray, v: np.ndarray, limit: float, out: np.ndarray, pool: Pool) -> np.ndarray:
    """Write the values to `out`, each pulled to within `limit` of u'v."""
    work = values.size * (len(u) + 24)
    pool.split(lambda start, stop: _pulled(values, u, v, float(limit), out, start, stop), len(values), work)
    return out


def product_at(u: np.ndarray, v: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The entries of u'v at these flat positions."""
    out = np.zeros(len(at), u.dtype)
    _product_at(np.ascontiguousarray(u), np.ascontiguousarray(v, u.dtype), *np.divmod(at, v.shape[1]), out)
    return out


def inliers(residuals: np.ndarray, threshold: float, out: np.ndarray, pool: Pool) -> Inliers:
    """Write |residual| < threshold to `out`, and count them."""
    rows, columns = residuals.shape
    squares, per_row = np.empty(rows), np.empty(rows, np.int32)

    def part(start: int, stop: int) -> np.ndarray:
        per_column = np.zeros(columns, np.int32)
        _inliers(residuals, float(threshold), out, squares, per_row, per_column, start, stop)
        return per_column

    per_column = np.sum(pool.split(part, rows, residuals.size * 8), axis=0)
    return Inliers(float(squares.sum()), per_row, per_column)


@helper
def fit_row(u: np.ndarray, v: np.ndarray, i: int, fit: np.ndarray) -> None:
    rank, columns = v.shape
    for j in range(columns):
        fit[j] = 0
    for k in range(0, rank - 3, 4):
        a, b, c, d = u[k, i], u[k + 1, i], u[k + 2, i], u[k + 3, i]
        for j in range(columns):
            fit[j] += a * v[k, j] + b * v[k + 1, j] + c * v[k + 2, j] + d * v[k + 3, j]
    for k in range(rank - rank % 4, rank):
        a = u[k, i]
        for j in range(columns):
            fit[j] += a * v[k, j]


@kernel
def _residual(
    values: np.ndarray, known: np.ndarray, u: np.ndarray, v: np.ndarray, out: np.ndarray, start: int, stop: int
) -> None:
    fit, unknown = np.empty(v.shape[1], values.dtype), values.dtype.type(np.inf)
    for i in range(start, stop):
        fit_row(u, v, i, fit)
        for j in range(len(fit)):
            difference = values[i, j] - fit[j]
            out[i, j] = difference if known[i, j] else unknown


@kernel
def _pulled(
    values: np.ndarray, u: np.ndarray, v: np.ndarray, limit: float, out: np.ndarray, start: int, stop: int
) -> None:
    fit, reach = np.empty(v.shape[1], values.dtype), values.dtype.type(limit)
    for i in range(start, stop):
        fit_row(u, v, i, fit)
        for j in range(len(fit)):
            out[i, j] = min(max(values[i, j], fit[j] - reach), fit[j] + reach)


@kernel
def _product_at(u: np.ndarray, v: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(u)):
        left, right = u[k], v[k]
        for i in range(len(out)):
            out[i] += left[np.uintp(rows[i])] * right[np.uintp(columns[i])]


@summing
def _squares_below(residuals: np.ndarray, i: int, threshold: float) -> float:
    total = 0.0
    for j in range(residuals.shape[1]):
        size = np.float64(abs(residuals[i, j]))
        total += size * size if size < threshold else 0.0
    return total


@kernel
def _inliers(
    residuals: np.ndarray,
    threshold: float,
    out: np.ndarray,
    squares: np.ndarray,
    per_row: np.ndarray,
    per_column: np.ndarray,
    start: int,
    stop: int,
) -> None:
    for i in range(start, stop):
        count = 0
        for j in range(residuals.shape[1]):
            inside = np.float64(abs(residuals[i, j])) < threshold
            out[i, j] = inside
            per_column[j] += inside
            count += int(inside)
        squares[i], per_row[i] = _squares_below(residuals, i, threshold), count
