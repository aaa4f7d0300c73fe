"""The factorisation X = U'V that the alternating methods share: its start, its sweep and its stop rule."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rankfill.engine.kernels.matrices import residuals
from rankfill.engine.kernels.matrices.least_squares import solve_columns, solve_rows
from rankfill.engine.kernels.matrices.medians import robust_deviation
from rankfill.engine.kernels.matrices.residuals import product_at
from rankfill.engine.kernels.matrices.singular import product
from rankfill.engine.methods.base import At, IterativeOptions, Problem, RankOptions
from rankfill.engine.methods.details import Basis, Detail
from rankfill.engine.options import option
from rankfill.engine.threads import Pool

BASES: dict[str, Detail] = {"basis": Basis("columns"), "column_basis": Basis("rows")}  # What `Factors.details` gives.
_DEVIATION_SAMPLE = 5000  # Residuals, whose robust deviation is within 2% of that of them all.
_CYCLE = 12  # With no new lowest cost in this many iterations, a method is going round in circles.


@dataclass(frozen=True)
class FactorOptions(RankOptions):
    ridge: float = option(
        1.0,
        "Ridge",
        "Steadies rows and columns that have few known values, in proportion to the noise. 0 is plain least squares.",
        0,
        1000,
    )


@dataclass(frozen=True)
class Factors:
    u: np.ndarray  # (rank, m)
    v: np.ndarray  # (rank, n)

    def product(self, at: At = None, pool: Pool | None = None) -> np.ndarray:
        if at is not None:
            return product_at(self.u, self.v, at)
        return self.u.T @ self.v if pool is None else product(self.u.T, self.v, pool)

    def residual(self, problem: Problem, out: np.ndarray) -> np.ndarray:
        """X - U'V, and infinity where X is not known."""
        return residuals.residual(problem.values, problem.known, self.u, self.v, out, problem.pool)

    def details(self) -> dict[str, Any]:
        """Orthonormal bases of the estimate's rows, (n, rank), and of its columns, (m, rank), strongest first."""
        left, right = np.linalg.qr(self.u.T), np.linalg.qr(self.v.T)
        core = np.linalg.svd(left.R @ right.R.T, full_matrices=False)
        return {"basis": right.Q @ core.Vh.T, "column_basis": left.Q @ core.U}


def mean_filled(problem: Problem, values: np.ndarray) -> np.ndarray:
    """The matrix with each hole set to its column's mean."""
    ones, no_ridge = np.ones((1, len(values)), values.dtype), np.zeros(1, values.dtype)
    means = solve_columns(values, problem.known, ones, no_ridge, problem.pool)
    filled = np.empty_like(values)

    def fill(rows: slice) -> None:
        np.add((values[rows] - means) * problem.known[rows], means, out=filled[rows])

    problem.pool.rows(fill, values.shape)
    return filled


def spectral_start(problem: Problem, values: np.ndarray, rank: int) -> Factors:
    """The leading singular vectors of the matrix with its holes set to the column means, by subspace iteration.

    The papers start from Gaussian factors. Those reach the same fit on scattered holes, but later, and on blocks and
    text they can settle in a poor local minimum.
    """
    filled = mean_filled(problem, values)
    width = min(rank + 6, *values.shape)
    v = np.random.default_rng(problem.seed).standard_normal((width, values.shape[1])).astype(values.dtype)
    if values.shape[0] >= values.shape[1]:  # Orthonormalise on the short side only.
        for _ in range(2):
            v = np.linalg.qr(np.sum(problem.pool.rows(partial(_gram_times, filled, v.T), filled.shape), 0)).Q.T
        u = np.hstack(problem.pool.rows(lambda rows: v @ filled[rows].T, filled.shape))
        turn = np.linalg.eigh(u @ u.T).eigenvectors.T[::-1][:rank]
    else:
        u = np.linalg.qr(filled @ v.T).Q.T
        for _ in range(2):
            u = np.linalg.qr(filled @ (filled.T @ u.T)).Q.T
        v = u @ filled
        turn = np.linalg.eigh(v @ v.T).eigenvectors.T[::-1][:rank]
    return Factors(turn @ u, turn @ v)


def _gram_times(matrix: np.ndarray, vectors: np.ndarray, rows: slice) -> np.ndarray:
    return matrix[rows].T @ (matrix[rows] @ vectors)


def beyond(problem: Problem, residual: np.ndarray, deviations: float, at: At = None) -> np.ndarray:
    """The known entries whose residual passes this many robust deviations."""
    if at is not None:  # The deviation comes from a sample too.
        spread = residual.reshape(-1)[:: residual.size // _DEVIATION_SAMPLE | 1].copy()
        count = int(np.count_nonzero(spread < np.inf))
        limit = max(deviations * robust_deviation(spread, count, problem.pool) if count else 0, problem.negligible)
        return problem.known.take(at) & (np.abs(residual.take(at)) >= limit)
    limit = max(deviations * robust_deviation(residual, problem.count, problem.pool), problem.negligible)
    return np.vstack(
        problem.pool.rows(lambda rows: problem.known[rows] & (np.abs(residual[rows]) >= limit), residual.shape)
    )


def sweep(problem: Problem, values: np.ndarray, weights: np.ndarray, factors: Factors, noise: float) -> Factors:
    """Solve for U with V fixed, then for V with U fixed.

    The ridge on a component is `noise`, a variance, over that component's mean square: the Gaussian prior that the
    factor itself suggests. It vanishes with the residual, so exact data is still recovered exactly.
    """
    u = solve_rows(values, weights, factors.v, ridge_for(factors.u, noise), problem.pool)
    v = solve_columns(values, weights, u, ridge_for(factors.v, noise), problem.pool)
    return Factors(u, v)


def ridge_for(factor: np.ndarray, noise: float) -> np.ndarray:
    mean_squares = np.einsum("ki,ki->k", factor, factor).astype(np.float64) / factor.shape[1]
    return np.minimum(noise / np.maximum(mean_squares, 1e-60), 1e30).astype(factor.dtype)


class Convergence:
    """Stop on the cost's change relative to the misfit that is left.

    On noisy data the misfit settles within a few sweeps. On exact data it falls by a steady factor, which is never
    a small share of itself, so the method runs on until only rounding is left.
    """

    def __init__(self, problem: Problem, options: IterativeOptions) -> None:
        self._options = options
        self._rounding = problem.count * (4 * problem.rounding) ** 2
        self._cost = self._lowest = math.inf
        self._iteration = self._lowest_at = 0
        self.progress = 0.0
        self.done = False

    def update(self, cost: float, misfit: float, may_stop: bool = True) -> None:
        """Record an iteration. `misfit` is the part of the cost that a better fit could remove."""
        change, self._cost = abs(self._cost - cost), cost
        self._iteration += 1
        settled = change <= self._options.tolerance * misfit or max(change, misfit) <= self._rounding
        if cost < self._lowest:
            self._lowest, self._lowest_at = cost, self._iteration
        settled |= self._options.tolerance > 0 and self._iteration - self._lowest_at >= _CYCLE
        self.done = (settled and may_stop) or self._iteration >= self._options.max_iterations
        guess = 0.0
        if 0 < change < misfit and 0 < self._options.tolerance < 1:
            guess = (math.log(change / misfit) / math.log(self._options.tolerance)) ** 2
        self.progress = 1.0 if self.done else min(0.99, max(self.progress, guess, self._share_of_budget))

    @property
    def _share_of_budget(self) -> float:
        return self._iteration / self._options.max_iterations
