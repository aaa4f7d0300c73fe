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
_FEW = 20  # Known values. With more in a row, the centre of its prior hardly matters.
_MOSTLY_MISSING = 0.25  # With a larger share known, the first sweeps make up for a weak start.
_POWER_STEPS_IF_MOSTLY_MISSING = 8  # The holes then raise the other singular values nearly to the leading ones.
_TRIM = 1.5  # Standard deviations. From 1 to 2 recovered every random matrix tried, with 3.5% known.
_MOST_MATCHED = 0.6  # Of the known entries. Corruptions in under a fifth of them then cannot raise the deviation.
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
    mostly_missing = problem.count < _MOSTLY_MISSING * values.size
    filled = _trimmed(problem, values) if mostly_missing else mean_filled(problem, values)
    steps = _POWER_STEPS_IF_MOSTLY_MISSING if mostly_missing else 2
    width = min(rank + 6, *values.shape)
    v = np.random.default_rng(problem.seed).standard_normal((width, values.shape[1])).astype(values.dtype)
    if values.shape[0] >= values.shape[1]:  # Orthonormalise on the short side only.
        for _ in range(steps):
            v = np.linalg.qr(np.sum(problem.pool.rows(partial(_gram_times, filled, v.T), filled.shape), 0)).Q.T
        u = np.hstack(problem.pool.rows(lambda rows: v @ filled[rows].T, filled.shape))
        turn = np.linalg.eigh(u @ u.T).eigenvectors.T[::-1][:rank]
    else:
        u = np.linalg.qr(filled @ v.T).Q.T
        for _ in range(steps):
            u = np.linalg.qr(filled @ (filled.T @ u.T)).Q.T
        v = u @ filled
        turn = np.linalg.eigh(v @ v.T).eigenvectors.T[::-1][:rank]
    factors = Factors(turn @ u, turn @ v)
    return _rescaled(problem, values, factors) if mostly_missing else factors


def _trimmed(problem: Problem, values: np.ndarray) -> np.ndarray:
    """The matrix with its holes set to the mean of all, and its known values drawn in towards that.

    Among so many holes, a few large values or a thin column's own mean would each take a singular vector.
    """
    known = values[problem.known]
    mean, reach = known.mean(), _TRIM * known.std()
    return np.where(problem.known, np.clip(values, mean - reach, mean + reach), mean)


def _rescaled(problem: Problem, values: np.ndarray, factors: Factors) -> Factors:
    """Give each component in turn the size that best fits the known entries.

    Filling with means weakens a component by the share that is known. The ridge would take so weak a one for noise,
    and it would never grow again.
    """
    rows, columns = np.nonzero(problem.known)
    left = values[rows, columns] - factors.product(rows * values.shape[1] + columns)
    u, most_gain = factors.u.copy(), 3 * values.size / problem.count  # Trimming weakens it by up to 3 more.
    for down, across in zip(u, factors.v, strict=True):
        component = (down[rows] * across[columns]).astype(np.float64)
        gain = np.clip(left @ component / max(component @ component, 1e-60), 0, most_gain)
        down *= 1 + gain
        left -= gain * component
    return Factors(u, factors.v)


def _gram_times(matrix: np.ndarray, vectors: np.ndarray, rows: slice) -> np.ndarray:
    return matrix[rows].T @ (matrix[rows] @ vectors)


def noise_deviation(problem: Problem, residual: np.ndarray, rank: int, plain: float) -> float:
    """The `plain` robust deviation, or where most is missing, one without the entries that any fit would match.

    Those are as many as the factors have unknowns. They would take the median to zero, and the ridge with it.
    """
    if problem.count >= _MOSTLY_MISSING * residual.size:
        return plain
    unknowns = sum(int(np.minimum(counts, rank).sum()) for counts in (problem.per_row, problem.per_column))
    matched = min(unknowns / problem.count, _MOST_MATCHED)
    sizes = np.minimum(np.abs(residual[problem.known], dtype=np.float64), 1e30)
    deviation = 1.4826 * float(np.quantile(sizes, (1 + matched) / 2))  # As for a MAD.
    return min(deviation, math.sqrt(np.mean(sizes**2)))  # Under a strong ridge none is matched, and that is too high.


def thin_share(problem: Problem) -> float:
    """The share of the known entries that lie in rows with few of them, or in such columns if that is more."""
    return max(int(counts[counts < _FEW].sum()) for counts in (problem.per_row, problem.per_column)) / problem.count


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
    u = fit_rows(problem, values, weights, factors, noise)
    return Factors(u, fit_columns(problem, values, weights, Factors(u, factors.v), noise))


def fit_rows(problem: Problem, values: np.ndarray, weights: np.ndarray, factors: Factors, noise: float) -> np.ndarray:
    """The first half of a sweep: the new U."""
    u = solve_rows(values, weights, factors.v, ridge_for(factors.u, noise), problem.pool)
    _pool_thin_rows(u, values, weights, factors, problem.per_row, noise, problem.pool)
    return u


def fit_columns(
    problem: Problem, values: np.ndarray, weights: np.ndarray, factors: Factors, noise: float
) -> np.ndarray:
    """The second half: the new V."""
    v = solve_columns(values, weights, factors.u, ridge_for(factors.v, noise), problem.pool)
    _pool_thin_rows(v, values.T, weights.T, Factors(factors.v, factors.u), problem.per_column, noise, problem.pool)
    return v


def _pool_thin_rows(
    u: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    before: Factors,
    counts: np.ndarray,
    noise: float,
    pool: Pool,
) -> None:
    """Solve again, in `u`, for the rows with few known values, under a prior that is centred on the mean row.

    A prior about zero hardly restrains the leading component, so one high rating would raise all of an item's others.
    """
    thin = np.flatnonzero(counts < min(_FEW, values.shape[1] / 2))
    if not len(thin) or not noise:
        return
    mean = np.average(u, 1, counts)
    # Fitted rows scatter less than true ones, by about the variance that noise leaves in a typical row's coefficients.
    information = np.average(counts, weights=counts) * np.mean(np.square(before.v, dtype=np.float64), 1)
    variance = np.average((before.u - np.average(before.u, 1, counts)[:, None]) ** 2, 1, counts)
    ridge = noise / np.maximum(variance + noise / np.maximum(information, 1e-60), 1e-60)
    ridge = np.maximum(np.minimum(ridge, 1e30).astype(u.dtype), ridge_for(before.u, noise))
    mean = mean.astype(u.dtype)
    centred, own = (np.ascontiguousarray(each) for each in (values[thin] - mean @ before.v, weights[thin]))
    u[:, thin] = mean[:, None] + solve_rows(centred, own, before.v, ridge, pool)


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
