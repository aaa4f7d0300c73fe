"""Weighted least squares for every row, or every column, of a matrix: the half-step of all factorising methods.

For a row x with weights w, and a basis B of shape (rank, n), the solution u satisfies

    (B diag(w) B' + diag(ridge)) u = B (w * x).

The Gram matrices of many rows together are one product: the pairwise products of B's rows, times the weights.
A slab of rows, one to a vector lane, goes through that product and the Cholesky solve side by side.
"""

import numpy as np

from rankfill.engine.kernels.compiler import helper, kernel
from rankfill.engine.kernels.simd import (
    VECTOR_BYTES,
    fill,
    fma,
    lanes,
    load,
    prefetch,
    spread,
    sqrt,
    store,
    where_above,
)
from rankfill.engine.threads import Pool

_DEPTH = 104  # Terms summed at a time, so that a slab's weights and values stay in the first-level cache.
_SLABS = 8  # Slabs that share one table of pairwise products.


def solve_rows(values: np.ndarray, weights: np.ndarray, basis: np.ndarray, ridge: np.ndarray, pool: Pool) -> np.ndarray:
    """The (rank, m) coefficients that fit each row of an (m, n) matrix with a (rank, n) basis.

    `values` must be finite, and `weights` bool or float32. A coefficient that the data and the ridge
    leave undetermined is zero.
    """
    return _solve(values, weights, basis, ridge, pool, True)


def solve_columns(
    values: np.ndarray, weights: np.ndarray, basis: np.ndarray, ridge: np.ndarray, pool: Pool
) -> np.ndarray:
    """The (rank, n) coefficients that fit each column of an (m, n) matrix with a (rank, m) basis."""
    return _solve(values, weights, basis, ridge, pool, False)


def _solve(
    values: np.ndarray, weights: np.ndarray, basis: np.ndarray, ridge: np.ndarray, pool: Pool, by_rows: bool
) -> np.ndarray:
    rank, count = len(basis), values.shape[0 if by_rows else 1]
    solution = np.empty((rank, count), values.dtype)
    smallest_pivot = 8 * rank * float(np.finfo(values.dtype).eps)
    pool.split(
        lambda start, stop: _solve_range(values, weights, basis, ridge, smallest_pivot, by_rows, solution, start, stop),
        count,
        work=values.size * (rank * (rank + 3) // 2 + 16),
        multiple=VECTOR_BYTES // values.itemsize,
    )
    return solution


@helper
def _aligned(like: np.ndarray, size: int) -> np.ndarray:
    """Zeros that start on a cache line."""
    room = np.zeros(size + 16, like.dtype)
    skip = (64 - np.int64(room.ctypes.data) % 64) % 64 // like.itemsize
    return room[skip : skip + size]


@helper
def _pack(
    values: np.ndarray, weights: np.ndarray, by_rows: bool, first: int, term: int, depth: int, slab: np.ndarray
) -> None:
    """Lay out `depth` terms of the lines from `first` on, one line to a lane: the weights, then weights * values."""
    width = np.uint64(lanes(values))
    second = np.uint64(_DEPTH) * width
    used = np.uint64(min(lanes(values), values.shape[0 if by_rows else 1] - first))
    line, start = np.uint64(first), np.uint64(term)
    if by_rows:
        for k in range(np.uint64(depth)):
            for lane in range(used):
                weight = values.dtype.type(weights[line + lane, start + k])
                slab[k * width + lane] = weight
                slab[second + k * width + lane] = weight * values[line + lane, start + k]
    else:
        for k in range(np.uint64(depth)):
            for lane in range(used):
                weight = values.dtype.type(weights[start + k, line + lane])
                slab[k * width + lane] = weight
                slab[second + k * width + lane] = weight * values[start + k, line + lane]


@helper
def _fetch(values: np.ndarray, weights: np.ndarray, by_rows: bool, first: int, term: int, low: int, high: int) -> None:
    """Start to fetch terms low..high of the slab that `_pack` reads next, while this one is being summed."""
    width, stride = lanes(values), values.shape[1]
    if by_rows:
        for k in range((low + 7) // 8 * 8, high, 8):
            for lane in range(width):
                prefetch(values, (first + lane) * stride + term + k)
                prefetch(weights, (first + lane) * stride + term + k)
    else:
        for k in range(low, high):
            prefetch(values, (term + k) * stride + first)
            prefetch(values, (term + k) * stride + first + width - 1)
            prefetch(weights, (term + k) * stride + first)


@helper
def _accumulate(table: np.ndarray, row: int, slab: np.ndarray, at: int, depth: int, sums: np.ndarray, to: int) -> None:
    """Add four rows of the table, times the slab from `at`, to four vectors of sums."""
    width = lanes(sums)
    a = b = c = d = fill(sums, 0)
    row *= _DEPTH
    for k in range(depth):
        terms = load(slab, at + k * width)
        a = fma(terms, spread(table, row + k), a)
        b = fma(terms, spread(table, row + _DEPTH + k), b)
        c = fma(terms, spread(table, row + 2 * _DEPTH + k), c)
        d = fma(terms, spread(table, row + 3 * _DEPTH + k), d)
    store(sums, to, load(sums, to) + a)
    store(sums, to + width, load(sums, to + width) + b)
    store(sums, to + 2 * width, load(sums, to + 2 * width) + c)
    store(sums, to + 3 * width, load(sums, to + 3 * width) + d)


@helper
def _cholesky_solve(sums: np.ndarray, gram: int, side: int, ridge: np.ndarray, smallest_pivot: float) -> None:
    """Solve in place, lane by lane. The lower triangle is packed by rows at `gram`, the right-hand side at `side`."""
    width, rank = lanes(sums), len(ridge)
    for i in range(rank):
        row = gram + i * (i + 1) // 2 * width
        diagonal = load(sums, row + i * width) + spread(ridge, i)
        pivot, right = diagonal, load(sums, side + i * width)
        for j in range(i):
            other = gram + j * (j + 1) // 2 * width
            entry = load(sums, row + j * width)
            for k in range(j):
                entry = entry - load(sums, row + k * width) * load(sums, other + k * width)
            entry = entry * load(sums, other + j * width)
            store(sums, row + j * width, entry)
            pivot = pivot - entry * entry
            right = right - entry * load(sums, side + j * width)
        # The diagonal keeps its reciprocal. Zero there drops a direction that the data does not determine.
        inverse = where_above(pivot, diagonal * fill(sums, smallest_pivot), fill(sums, 1) / sqrt(pivot), fill(sums, 0))
        store(sums, row + i * width, inverse)
        store(sums, side + i * width, right * inverse)
    for i in range(rank - 1, -1, -1):
        row = gram + i * (i + 1) // 2 * width
        solved = load(sums, side + i * width) * load(sums, row + i * width)
        store(sums, side + i * width, solved)
        for j in range(i):
            store(sums, side + j * width, load(sums, side + j * width) - solved * load(sums, row + j * width))


@kernel
def _solve_range(
    values: np.ndarray,
    weights: np.ndarray,
    basis: np.ndarray,
    ridge: np.ndarray,
    smallest_pivot: float,
    by_rows: bool,
    solution: np.ndarray,
    start: int,
    stop: int,
) -> None:
    rank, terms = basis.shape
    width = lanes(values)
    pairs = (rank * (rank + 1) // 2 + 3) // 4 * 4
    rows = pairs + (rank + 3) // 4 * 4
    table = np.zeros((rows, _DEPTH), values.dtype)  # The pairwise products, then the basis itself.
    slab = _aligned(values, 2 * _DEPTH * width)
    sums = _aligned(values, _SLABS * rows * width)
    for group in range(start, stop, _SLABS * width):
        slabs = min(_SLABS, (stop - group + width - 1) // width)
        for at in range(slabs * rows):
            store(sums, at * width, fill(sums, 0))
        for term in range(0, terms, _DEPTH):
            depth = min(_DEPTH, terms - term)
            for i in range(rank):
                for k in range(np.uint64(depth)):
                    table[pairs + i, k] = basis[i, np.uint64(term) + k]
                for j in range(i + 1):
                    for k in range(np.uint64(depth)):
                        table[i * (i + 1) // 2 + j, k] = table[pairs + i, k] * table[pairs + j, k]
            for index in range(slabs):
                _pack(values, weights, by_rows, group + index * width, term, depth, slab)
                last = index == slabs - 1
                next_first, next_term = (group, term + _DEPTH) if last else (group + (index + 1) * width, term)
                if next_term >= terms:
                    next_first, next_term = group + slabs * width, 0
                for row in range(0, rows, 4):
                    low, high = row * _DEPTH // rows, (row + 4) * _DEPTH // rows
                    _fetch(values, weights, by_rows, next_first, next_term, low, high)
                    at = 0 if row < pairs else _DEPTH * width
                    _accumulate(table, row, slab, at, depth, sums, (index * rows + row) * width)
        for index in range(slabs):
            first, side = group + index * width, (index * rows + pairs) * width
            _cholesky_solve(sums, index * rows * width, side, ridge, smallest_pivot)
            for i in range(rank):
                for lane in range(min(width, stop - first)):
                    solution[i, first + lane] = sums[side + i * width + lane]
