"""Products, Cholesky factors and their inverses for one small float32 matrix, as helpers for other kernels.

A matrix is square scratch from `scratch`, whose rows are a whole number of vectors long. Work goes four rows and one
vector at a time, so entries just outside the triangle that a function names may hold anything finite.
"""

import numpy as np

from rankfill.engine.kernels.compiler import Single, helper
from rankfill.engine.kernels.simd import fill, fma, lanes, load, spread, store


@helper
def scratch(rows: Single, columns: Single) -> np.ndarray:
    """Zeros that start on a cache line: a load that straddles two takes twice as long."""
    spare = np.zeros(rows * columns + 16, np.float32)
    skip = (-np.intp(spare.ctypes.data) % 64) // 4
    return spare[skip : skip + rows * columns].reshape(rows, columns)


@helper
def add_product(
    out: np.ndarray,
    i: int,
    j: int,
    left: np.ndarray,
    right: np.ndarray,
    first: Single,
    last: int,
    gain: Single,
    keep: Single,
) -> None:
    """In rows i to i + 3, a vector from column j: out = keep * out + gain * left[first:last]' right[first:last]."""
    n = out.shape[1]
    a = b = c = d = fill(out, 0)
    for k in range(first, last):
        row, at = load(right, k * n + j), k * n + i
        a, b = fma(spread(left, at), row, a), fma(spread(left, at + 1), row, b)
        c, d = fma(spread(left, at + 2), row, c), fma(spread(left, at + 3), row, d)
    gains, keeps, at = fill(out, gain), fill(out, keep), i * n + j
    store(out, at, fma(a, gains, keeps * load(out, at)))
    store(out, at + n, fma(b, gains, keeps * load(out, at + n)))
    store(out, at + 2 * n, fma(c, gains, keeps * load(out, at + 2 * n)))
    store(out, at + 3 * n, fma(d, gains, keeps * load(out, at + 3 * n)))


@helper
def factor(a: np.ndarray, size: int, inverse_pivots: np.ndarray) -> None:
    """Turn the upper triangle of a positive definite matrix into U, with U' U the matrix."""
    n, width = a.shape[1], lanes(a)
    for i in range(0, size, 4):
        left = i // width * width
        for j in range(left, size, width):
            add_product(a, i, j, a, a, np.intp(0), i, np.float32(-1), np.float32(1))
        for r in range(i, min(i + 4, size)):
            pivot = a[r, r]
            for k in range(i, r):
                pivot -= a[k, r] * a[k, r]
            inverse_pivots[r] = np.float32(1) / np.sqrt(max(pivot, np.float32(1e-14)))
            for j in range(left, size, width):
                row = load(a, r * n + j)
                for k in range(i, r):
                    row = row - spread(a, k * n + r) * load(a, k * n + j)
                store(a, r * n + j, row * spread(inverse_pivots, r))
            for j in range(left, r):
                a[r, j] = 0


@helper
def whiten(u: np.ndarray, size: int, inverse_pivots: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """Solve U' out = values, which are used up."""
    n, width = u.shape[1], lanes(u)
    for i in range(size):
        out[i] = values[i] * inverse_pivots[i]
        for j in range(i // width * width, size, width):
            store(values, j, load(values, j) - spread(out, i) * load(u, i * n + j))


@helper
def invert(u: np.ndarray, low: Single, high: int, inverse_pivots: np.ndarray, out: np.ndarray) -> None:
    """The inverse of the block U[low:high, low:high]', in the same place in `out`, with zeros beside it."""
    n, width = u.shape[1], lanes(u)
    left, top = low // width * width, low // 4 * 4
    for r in range(top, (high + 3) // 4 * 4):
        for j in range(left, high, width):
            store(out, r * n + j, fill(u, 0))
        if r >= low:
            out[r, r] = 1
    for i in range(top, high, 4):
        for j in range(left, i, width):
            add_product(out, i, j, u, out, max(j, low), i, np.float32(-1), np.float32(1))
        for r in range(max(i, low), min(i + 4, high)):
            for j in range(left, r + 1, width):
                row = load(out, r * n + j)
                for k in range(max(i, low), r):
                    row = row - spread(u, k * n + r) * load(out, k * n + j)
                store(out, r * n + j, row * spread(inverse_pivots, r))
