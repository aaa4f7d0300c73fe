"""A first fit for the methods whose loss is not convex."""

import math
from collections.abc import Generator
from functools import partial

import numpy as np

from rankfill.engine.kernels.matrices.medians import robust_deviation
from rankfill.engine.kernels.matrices.residuals import inliers, new_residual, pulled
from rankfill.engine.methods.base import Iterate, Problem
from rankfill.engine.methods.matrix.factors import FactorOptions, Factors, beyond, spectral_start, sweep

_SWEEPS = 3  # The papers' I_p.
_MOST_SWEEPS = 50
_GROSS = 5.0  # In robust deviations.
_FIRST_CLIP = 2.5  # Times the 80th percentile of the magnitudes.
_CLIP = 3.0  # In robust deviations.

Start = Generator[Iterate, None, Factors]


def robust_start(problem: Problem, options: FactorOptions) -> Start:
    """The papers' least-squares start, or a clipped one where that has the smaller absolute error.

    Least squares spends spare components on the spikes of single rows or columns, and no later step frees them.
    Clipping avoids that, but can take a small bright object for spikes. So both are tried.
    """
    residual, scratch = new_residual(problem.values), np.empty_like(problem.known)
    plain = yield from _least_squares(problem, options, residual, scratch)
    if not beyond(problem, residual, _GROSS).any():
        return plain
    plain_error = _absolute_error(problem, residual)
    clipped = yield from _clipped(problem, options, residual, scratch)
    return plain if plain_error <= _absolute_error(problem, residual) else clipped


def least_squares_start(problem: Problem, options: FactorOptions) -> Start:
    return _least_squares(problem, options, new_residual(problem.values), np.empty_like(problem.known))


def _iterate(problem: Problem, factors: Factors, residual: np.ndarray, squares: float) -> Iterate:
    return Iterate(
        factors.product, squares / 2, 0.0, "start", partial(beyond, problem, residual, _GROSS), factors.details
    )


def _absolute_error(problem: Problem, residual: np.ndarray) -> float:
    def total(rows: slice) -> float:
        return float((np.minimum(np.abs(residual[rows]), 1e30) * problem.known[rows]).sum(dtype=np.float64))

    return sum(problem.pool.rows(total, residual.shape))


def _least_squares(problem: Problem, options: FactorOptions, residual: np.ndarray, scratch: np.ndarray) -> Start:
    """Three sweeps, and more for as long as each removes a fifth of the misfit, as it does on exact data."""
    factors = spectral_start(problem, problem.values, options.rank)
    squares = inliers(factors.residual(problem, residual), math.inf, scratch, problem.pool).squares
    for count in range(1, _MOST_SWEEPS + 1):
        factors = sweep(problem, problem.values, problem.known, factors, options.ridge * squares / problem.count)
        before, squares = squares, inliers(factors.residual(problem, residual), math.inf, scratch, problem.pool).squares
        yield _iterate(problem, factors, residual, squares)
        if count >= _SWEEPS and squares >= 0.8 * before:
            break
    return factors


def _clipped(problem: Problem, options: FactorOptions, residual: np.ndarray, scratch: np.ndarray) -> Start:
    """Raise the rank in stages. Each fits values that are pulled to within a few deviations of the fit before."""
    sizes = np.abs(problem.sample())
    limit = _FIRST_CLIP * max(float(np.quantile(sizes, 0.8)), 0.5)
    values = np.clip(problem.values, -limit, limit)
    for rank in sorted({math.ceil(options.rank / divisor) for divisor in (4, 2, 1)}):
        factors = spectral_start(problem, values, rank)
        deviation = robust_deviation(factors.residual(problem, residual), problem.count, problem.pool)
        for _ in range(_SWEEPS if rank == options.rank else 2):
            factors = sweep(problem, values, problem.known, factors, options.ridge * deviation**2)
            deviation = robust_deviation(factors.residual(problem, residual), problem.count, problem.pool)
            pulled(problem.values, factors.u, factors.v, _CLIP * deviation, values, problem.pool)
            squares = inliers(residual, math.inf, scratch, problem.pool).squares
            yield _iterate(problem, factors, residual, squares)
    return factors
