"""Completion by minimising the sum of |X - U'V|^p over the known entries, for p in (0, 2].

Zeng and So, "Outlier-Robust Matrix Completion via lp-Minimization", 2018. The paper's constants suit one scale of data
only. Here each is a multiple of the residual's robust deviation, so it follows the noise, and vanishes on exact data.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rankfill.engine.kernels.matrices.medians import robust_deviation
from rankfill.engine.kernels.matrices.proximal import admm_step
from rankfill.engine.kernels.matrices.residuals import new_residual
from rankfill.engine.methods.base import TOLERANCE_HELP, Iterate, Problem, report_threshold
from rankfill.engine.methods.matrix.factors import (
    Convergence,
    FactorOptions,
    Factors,
    beyond,
    fit_columns,
    fit_rows,
    noise_deviation,
    sweep,
)
from rankfill.engine.methods.matrix.starts import Start, least_squares_start, robust_start
from rankfill.engine.options import option

P_CANDIDATES = (1.0, 0.5, 1.5, 2.0)
_FASTEST_FALL = 0.7  # Of the deviation, in a sweep. A small p fits half the entries exactly, and would take it to zero.


@dataclass(frozen=True)
class LpOptions(FactorOptions):
    tolerance: float = option(1e-3, "Tolerance", TOLERANCE_HELP, 0, 1)
    p: float | None = option(
        1.0, "p", "The exponent of the loss: 2 is least squares, and lower is more robust.", 1e-3, 2, "auto"
    )
    xi: float = report_threshold()

    @property
    def exponent(self) -> float:
        return 1.0 if self.p is None else self.p


@dataclass(frozen=True)
class RegressionOptions(LpOptions):
    smoothing: float = option(
        0.25, "Smoothing", "Residuals under this many robust deviations all weigh about the same.", 1e-4, 10
    )


@dataclass(frozen=True)
class AdmmOptions(LpOptions):
    mu: float = option(
        1.0, "Penalty (mu)", "The penalty of ADMM, for residuals measured in robust deviations.", 1e-3, 1000
    )


def lp_regression(problem: Problem, options: RegressionOptions) -> Iterator[Iterate]:
    """Algorithm 1. Each half-step is one warm-started reweighting, with the weight (r^2 + eps)^(p/2 - 1)."""
    p = options.exponent
    factors = yield from _start(problem, options)
    residual, weights = factors.residual(problem, new_residual(problem.values)), new_residual(problem.values)
    convergence, deviation = Convergence(problem, options), _deviation(problem, residual, options.rank)

    def reweigh() -> np.ndarray:
        with np.errstate(over="ignore"):
            np.square(np.multiply(residual, np.float32(1 / deviation), out=weights), out=weights)
        np.add(weights, np.float32(options.smoothing**2), out=weights)
        if p == 1:
            return np.reciprocal(np.sqrt(weights, out=weights), out=weights)
        return problem.known if p == 2 else np.power(weights, np.float32(p / 2 - 1), out=weights)

    while not convergence.done:
        noise = options.ridge * deviation**2
        u = fit_rows(problem, problem.values, reweigh(), factors, noise)
        Factors(u, factors.v).residual(problem, residual)
        factors = Factors(u, fit_columns(problem, problem.values, reweigh(), Factors(u, factors.v), noise))
        measured = _deviation(problem, factors.residual(problem, residual), options.rank)
        deviation = max(measured, _FASTEST_FALL * deviation)
        cost, misfit = _cost(problem, residual, p, measured)
        convergence.update(misfit, misfit)
        outliers = partial(beyond, problem, residual, options.xi)
        yield Iterate(factors.product, cost, convergence.progress, "fit", outliers, factors.details)


def lp_admm(problem: Problem, options: AdmmOptions) -> Iterator[Iterate]:
    """Algorithm 2, with one warm-started sweep for each least-squares step."""
    p = options.exponent
    factors = yield from _start(problem, options)
    residual = factors.residual(problem, new_residual(problem.values))
    dual, target = np.zeros_like(problem.values), np.empty_like(problem.values)
    convergence, deviation = Convergence(problem, options), _deviation(problem, residual, options.rank)
    reach = options.mu ** (-1 / max(2 - p, 0.25))

    def step() -> float:
        arrays = (problem.values, problem.known, factors.u, factors.v)
        return admm_step(*arrays, p, reach * deviation, dual, target, residual, problem.pool)

    step()
    measured = deviation
    while not convergence.done:
        factors = sweep(problem, target, problem.known, factors, options.ridge * measured**2)
        gap = step()
        measured = _deviation(problem, residual, options.rank)
        cost, misfit = _cost(problem, residual, p, measured)
        # The cost does not fall steadily, so the constraint must hold too. Below p = 1 it may never quite.
        feasible = p < 1 or gap <= max(0.02 * misfit, problem.count * (100 * problem.rounding) ** 2)
        convergence.update(misfit, misfit, may_stop=feasible)
        outliers = partial(beyond, problem, residual, options.xi)
        yield Iterate(factors.product, cost, convergence.progress, "fit", outliers, factors.details)


def _start(problem: Problem, options: LpOptions) -> Start:
    return (least_squares_start if options.exponent == 2 else robust_start)(problem, options)


def _deviation(problem: Problem, residual: np.ndarray, rank: int) -> float:
    plain = robust_deviation(residual, problem.count, problem.pool)
    return max(noise_deviation(problem, residual, rank, plain), problem.rounding)


def _cost(problem: Problem, residual: np.ndarray, p: float, deviation: float) -> tuple[float, float]:
    """The sum of |r|^p; and for the stop rule, the sum of squares with the outliers' residuals capped."""
    sizes = np.minimum(np.abs(residual), np.float32(1e18))
    sizes *= problem.known
    cost = float((sizes if p == 1 else sizes ** np.float32(p)).sum(dtype=np.float64))
    if p == 2:
        return cost, cost
    capped = np.minimum(sizes / np.float32(deviation), np.float32(3), out=sizes).reshape(-1)
    return cost, float(capped @ capped) * deviation**2
