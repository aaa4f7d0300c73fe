"""ORMC: minimise the sum of the columns' residual norms, so that whole columns can be outliers.

Nie, Li, Hu, Wang and Li, "Robust Matrix Completion With Column Outliers", 2022, Algorithm 1. The paper solves each
reweighted problem (equation 9) by one Procrustes step on the matrix as filled so far. Here the missing values are
eliminated exactly by the shared least-squares kernel, and the Procrustes step makes its answer orthonormal. The cost
and the weights are the same, and it takes tens of iterations in place of hundreds.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rankfill.engine.kernels.matrices.least_squares import solve_columns, solve_rows
from rankfill.engine.kernels.matrices.residuals import new_residual
from rankfill.engine.methods.base import At, Iterate, Problem, take
from rankfill.engine.methods.details import Detail, Levels, OutlyingLines
from rankfill.engine.methods.matrix.factors import BASES, Convergence, FactorOptions, Factors, ridge_for, spectral_start
from rankfill.engine.options import option

DETAILS: dict[str, Detail] = {
    **BASES,
    "column_weights": Levels("columns"),
    "row_weights": Levels("rows"),
    "outlying_columns": OutlyingLines("columns"),
    "outlying_rows": OutlyingLines("rows"),
}
_SOUND_SHARE = 0.2  # At least this share of the columns is taken to be sound.


@dataclass(frozen=True)
class OrmcOptions(FactorOptions):
    rows: bool = option(False, "Outlying rows", "Look for outlying rows, such as a cube's pixels, and not columns.")
    gap: float = option(
        2.0, "Gap", "Columns are outliers when their residuals are this many times those of the next one down.", 1, 1e6
    )


def ormc(problem: Problem, options: OrmcOptions) -> Iterator[Iterate]:
    if options.rows:
        return (
            iterate.transposed(problem.values.shape, DETAILS) for iterate in _reweighted(problem.transposed(), options)
        )
    return _reweighted(problem, options)


def _reweighted(problem: Problem, options: OrmcOptions) -> Iterator[Iterate]:
    pool, residual = problem.pool, new_residual(problem.values)
    lengths = np.sqrt(np.einsum("ij,ij->j", problem.values, problem.values) / problem.per_column)
    tame = np.minimum(1, np.median(lengths) / np.maximum(lengths, 1e-30)) if lengths.any() else lengths + 1
    factors = spectral_start(
        problem, problem.values * tame.astype(problem.values.dtype), options.rank
    )  # No loud column leads.
    u, noise, convergence = _nearest_orthonormal(factors.u), 0.0, Convergence(problem, options)
    while True:
        factors = Factors(u, solve_columns(problem.values, problem.known, u, ridge_for(factors.v, noise), pool))
        factors.residual(problem, residual)
        np.clip(residual, -1e15, 1e15, out=residual)
        residual *= problem.known
        norms = np.sqrt(np.einsum("ij,ij->j", residual, residual), dtype=np.float64)
        # The paper's floor is eps. With that the subspace locks onto the first few columns that it fits exactly.
        typical = max(float(np.quantile(norms, _SOUND_SHARE)), problem.rounding)
        weights = typical / np.maximum(norms, typical)  # Equation 10, scaled so that the largest is 1.
        misfit = float(np.sum(np.minimum(norms, 3 * typical) ** 2))
        convergence.update(misfit, misfit)
        outlying = partial(_outlying, problem, options, factors, residual, weights)
        yield _iterate(problem, factors, weights, outlying, float(norms.sum()), convergence.progress)
        if convergence.done:
            return
        noise = options.ridge * typical**2 / float(problem.per_column.mean())
        entries = np.multiply(problem.known, weights.astype(np.float32), out=residual)
        u = _nearest_orthonormal(solve_rows(problem.values, entries, factors.v, ridge_for(u, noise), pool))


def _nearest_orthonormal(u: np.ndarray) -> np.ndarray:
    """Equations 14 and 15."""
    left, _, right = np.linalg.svd(u.T, full_matrices=False)
    return np.ascontiguousarray((left @ right).T)


def _outlying(
    problem: Problem, options: OrmcOptions, factors: Factors, residual: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The columns beyond the first wide gap in their mean absolute residuals.

    The weights rest on squares, where a few highlights in a sound frame count as much as a spoilt one. And a spare
    component can fit a spoilt column alone, so each is judged by the residual that it would have if left out.
    """
    spare = np.maximum(problem.per_column - options.rank, 1)
    sizes = np.abs(residual).sum(0, dtype=np.float64) / np.sqrt(spare * problem.per_column)
    sizes = np.maximum(sizes, problem.negligible)
    if len(sizes) >= 4 * options.rank:
        _, strengths, axes = np.linalg.svd(factors.v * np.sqrt(weights), full_matrices=False)
        leverage = np.sum(axes[strengths > problem.negligible * strengths[0]] ** 2, axis=0)
        sizes /= np.where(leverage > 0.5, np.maximum(1 - leverage, 1e-9), 1)
    ordered = np.sort(sizes)[max(options.rank, int(_SOUND_SHARE * len(sizes))) :]
    wide = np.flatnonzero(ordered[1:] > options.gap * ordered[:-1])
    return sizes > ordered[wide[0]] if len(wide) else np.zeros(len(sizes), bool)


def _iterate(
    problem: Problem,
    factors: Factors,
    weights: np.ndarray,
    outlying: Callable[[], np.ndarray],
    cost: float,
    progress: float,
) -> Iterate:
    def details() -> dict[str, Any]:
        return {**factors.details(), "column_weights": weights, "outlying_columns": np.flatnonzero(outlying())}

    def outliers(at: At) -> np.ndarray:
        return take(problem.known, at) & take(outlying(), None if at is None else at % len(weights))

    return Iterate(factors.product, cost, progress, "fit", outliers, details)
