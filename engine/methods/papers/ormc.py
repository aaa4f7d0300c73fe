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

from rankfill.engine.kernels.matrices.residuals import new_residual
from rankfill.engine.methods.base import At, Iterate, Problem, take
from rankfill.engine.methods.details import Detail, Levels, OutlyingLines
from rankfill.engine.methods.matrix.factors import (
    BASES,
    Convergence,
    FactorOptions,
    Factors,
    fit_columns,
    fit_rows,
    spectral_start,
)
from rankfill.engine.options import option

DETAILS: dict[str, Detail] = {
    **BASES,
    "column_weights": Levels("columns"),
    "row_weights": Levels("rows"),
    "outlying_columns": OutlyingLines("columns"),
    "outlying_rows": OutlyingLines("rows"),
}
_LEAST_UNSPENT = 0.25  # Of the degrees of freedom. The ridge leaves about this share, however high the rank.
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
    residual, spare = new_residual(problem.values), _spare(problem, options)
    lengths = np.sqrt(np.einsum("ij,ij->j", problem.values, problem.values) / problem.per_column)
    tame = np.minimum(1, np.median(lengths) / np.maximum(lengths, 1e-30)) if lengths.any() else lengths + 1
    factors = spectral_start(
        problem, problem.values * tame.astype(problem.values.dtype), options.rank
    )  # No loud column leads.
    factors, noise, convergence = _orthonormal(factors), 0.0, Convergence(problem, options)
    unspent = max(1 - factors.u.size / max(spare.sum(), 1), _LEAST_UNSPENT)  # U takes degrees of freedom too.
    while True:
        factors = Factors(factors.u, fit_columns(problem, problem.values, problem.known, factors, noise))
        factors.residual(problem, residual)
        np.clip(residual, -1e15, 1e15, out=residual)
        residual *= problem.known
        norms = np.sqrt(np.einsum("ij,ij->j", residual, residual), dtype=np.float64)
        # The paper's floor is eps. With that the subspace locks onto the first few columns that it fits exactly.
        typical = max(_sound_level(norms, spare), problem.rounding)
        weights = typical / np.maximum(norms, typical)  # Equation 10, scaled so that the largest is 1.
        misfit = float(np.sum(np.minimum(norms, 3 * typical) ** 2))
        convergence.update(misfit, misfit)
        outlying = partial(_outlying, problem, options, factors, residual, weights)
        yield _iterate(problem, factors, weights, outlying, float(norms.sum()), convergence.progress)
        if convergence.done:
            return
        noise = options.ridge * _sound_level(norms**2 / np.maximum(spare, 1), spare) / unspent
        entries = np.multiply(problem.known, weights.astype(np.float32), out=residual)
        factors = _orthonormal(Factors(fit_rows(problem, problem.values, entries, factors, noise), factors.v))


def _spare(problem: Problem, options: OrmcOptions) -> np.ndarray:
    """The degrees of freedom in each column's residual. A column with none is fitted exactly, whatever it holds."""
    return np.maximum(problem.per_column - options.rank, 0)


def _sound_level(sizes: np.ndarray, spare: np.ndarray) -> float:
    """The size that the best fifth of the columns keep within, where each counts by its degrees of freedom."""
    return float(np.quantile(sizes, _SOUND_SHARE, method="inverted_cdf", weights=spare if spare.any() else None))


def _orthonormal(factors: Factors) -> Factors:
    """Equations 14 and 15. V is turned to match, since the next ridge is read from it."""
    left, _, right = np.linalg.svd(factors.u.T, full_matrices=False)
    u = np.ascontiguousarray((left @ right).T)
    return Factors(u, u @ factors.u.T @ factors.v)


def _outlying(
    problem: Problem, options: OrmcOptions, factors: Factors, residual: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The columns beyond the first wide gap in their mean absolute residuals.

    The weights rest on squares, where a few highlights in a sound frame count as much as a spoilt one. And a spare
    component can fit a spoilt column alone, so each is judged by the residual that it would have if left out.
    """
    spare = _spare(problem, options)
    sizes = np.abs(residual).sum(0, dtype=np.float64) / np.sqrt(np.maximum(spare, 1) * problem.per_column)
    sizes = np.maximum(sizes, problem.negligible)
    if len(sizes) >= 4 * options.rank:
        _, strengths, axes = np.linalg.svd(factors.v * np.sqrt(weights), full_matrices=False)
        leverage = np.sum(axes[strengths > problem.negligible * strengths[0]] ** 2, axis=0)
        sizes /= np.where(leverage > 0.5, np.maximum(1 - leverage, 1e-9), 1)
    ordered = np.sort(sizes[spare > 0])[options.rank :]
    ordered = ordered[ordered >= _sound_level(sizes, spare)]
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
