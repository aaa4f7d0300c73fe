"""The leading singular triplets of a matrix that changes a little between calls."""

from typing import NamedTuple

import numpy as np

from rankfill.engine.threads import Pool

_SPARE = 8  # Directions tracked beyond those in use, so that a new one is seen before it is needed.
_BLOCK = 2048


class Triplets(NamedTuple):
    left: np.ndarray  # (k, m)
    sizes: np.ndarray  # (k,), largest first
    right: np.ndarray  # (k, n)


def product(a: np.ndarray, b: np.ndarray, pool: Pool) -> np.ndarray:
    """a @ b, with its rows in fixed blocks over the pool."""
    out = np.empty((len(a), b.shape[1]), a.dtype)
    rows = min(_BLOCK, -(-len(a) // 2))

    def part(start: int, stop: int) -> None:
        for first in range(start, stop, rows):
            np.matmul(a[first : first + rows], b, out=out[first : first + rows])

    pool.split(part, len(a), 3 * a.size * b.shape[1], multiple=rows)
    return out


class Tracker:
    """Keeps the right singular subspace between calls, and refines it by a step of subspace iteration in each.

    When many directions matter it takes the eigenvectors of the Gram matrix on the short side instead. Either way
    singular values below 1e-8 of the largest are lost in rounding, and no caller asks for those.
    """

    def __init__(self, seed: int, pool: Pool, exact: bool = False) -> None:
        """`exact` is for spectra that crowd round the threshold, where subspace iteration is too slow."""
        self._rng, self._pool, self._exact = np.random.default_rng(seed), pool, exact
        self._subspace: np.ndarray | None = None  # (n, k)

    def __call__(self, matrix: np.ndarray, above: float = np.inf, at_least: int = 0) -> Triplets:
        """The singular values that pass `above`, and the `at_least` largest in any case."""
        if len(matrix) < matrix.shape[1]:
            right, sizes, left = self(matrix.T, above, at_least)
            return Triplets(left, sizes, right)
        columns = matrix.shape[1]
        width = max(at_least + _SPARE, 0 if self._subspace is None else self._subspace.shape[1])
        while True:
            whole = self._exact or 5 * width > 2 * columns
            basis = None if whole else self._refined(matrix, width)
            image = matrix if basis is None else product(matrix, basis, self._pool)
            precise = image.astype(np.float64, copy=False)
            squares, turn = np.linalg.eigh(precise.T @ precise)
            sizes, turn = np.sqrt(np.maximum(squares[::-1], 0)), turn[:, ::-1].astype(matrix.dtype)
            count = min(
                max(at_least, int(np.count_nonzero(sizes > above))), int(np.count_nonzero(sizes > 1e-8 * sizes[0]))
            )
            self._subspace = turn if basis is None else basis @ turn
            if whole or count + _SPARE // 2 <= width:
                break
            width += max(_SPARE, width // 2)
        self._subspace = np.ascontiguousarray(self._subspace[:, : count + max(_SPARE, count // 4)])
        left = product(image, (turn[:, :count] / sizes[:count]).astype(matrix.dtype), self._pool)
        return Triplets(left.T, sizes[:count].astype(matrix.dtype), self._subspace[:, :count].T)

    def _refined(self, matrix: np.ndarray, width: int) -> np.ndarray:
        held = np.empty((matrix.shape[1], 0), matrix.dtype) if self._subspace is None else self._subspace
        fresh = self._rng.standard_normal((len(held), width - held.shape[1])).astype(matrix.dtype)
        basis = np.hstack([held, fresh])
        for _ in range(3 if fresh.size else 1):
            basis = np.linalg.qr(product(matrix.T, product(matrix, basis, self._pool), self._pool)).Q
        return basis
