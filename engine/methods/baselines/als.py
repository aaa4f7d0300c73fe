"""Alternating least squares: the baseline that the robust methods improve on."""

import math
from collections.abc import Iterator

import numpy as np

from rankfill.engine.kernels.matrices.residuals import inliers, new_residual
from rankfill.engine.methods.base import Iterate, Problem
from rankfill.engine.methods.matrix.factors import Convergence, FactorOptions, spectral_start, sweep


def als(problem: Problem, options: FactorOptions) -> Iterator[Iterate]:
    """Minimise ||X - U'V||^2 over the known entries, for U and V in turn."""
    factors = spectral_start(problem, problem.values, options.rank)
    residual, scratch = new_residual(problem.values), np.empty_like(problem.known)
    squares = inliers(factors.residual(problem, residual), math.inf, scratch, problem.pool).squares
    convergence = Convergence(problem, options)
    while not convergence.done:
        factors = sweep(problem, problem.values, problem.known, factors, options.ridge * squares / problem.count)
        squares = inliers(factors.residual(problem, residual), math.inf, scratch, problem.pool).squares
        convergence.update(squares / 2, squares / 2)
        yield Iterate(factors.product, squares / 2, convergence.progress, details=factors.details)
