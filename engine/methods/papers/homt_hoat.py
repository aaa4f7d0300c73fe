"""HOAT and HOMT: completion under the truncated-quadratic loss.

Wang, Li and So, "Robust Matrix Completion Based on Factorization and Truncated-Quadratic Loss Function", 2023.
Both minimise the sum over known entries of min(r^2, e^2) / 2, where r = X - U'V and e is the threshold.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rankfill.engine.kernels.matrices.medians import robust_deviation
from rankfill.engine.kernels.matrices.residuals import inliers, new_residual
from rankfill.engine.methods.base import At, Iterate, Problem, take
from rankfill.engine.methods.matrix.factors import (
    Convergence,
    FactorOptions,
    Factors,
    noise_deviation,
    sweep,
    thin_share,
)
from rankfill.engine.methods.matrix.starts import robust_start
from rankfill.engine.options import option

_FIRST_THRESHOLD = 10.0  # In robust deviations.


@dataclass(frozen=True)
class TruncatedOptions(FactorOptions):
    xi: float = option(
        3.25, "Threshold (xi)", "A value is corrupted when it is this many robust deviations from the fit.", 1, 100
    )


def homt(problem: Problem, options: TruncatedOptions) -> Iterator[Iterate]:
    """The multiplicative form (Algorithm 2): outliers count as missing for the next sweep."""
    return _minimise(problem, options, lambda loss, factors: (problem.values, loss.inliers), fall=0.7)


def hoat(problem: Problem, options: TruncatedOptions) -> Iterator[Iterate]:
    """The additive form (Algorithm 1): the next sweep fits D = X - N, where N is the outliers' residual."""

    def cleaned(loss: _Loss, factors: Factors) -> tuple[np.ndarray, np.ndarray]:
        return np.where(loss.inliers, problem.values, factors.product(pool=problem.pool)), problem.known

    return _minimise(problem, options, cleaned, fall=0.85)  # Its fit improves more slowly, so e must fall more slowly.


def _minimise(
    problem: Problem,
    options: TruncatedOptions,
    target: Callable[["_Loss", Factors], tuple[np.ndarray, np.ndarray]],
    fall: float,
) -> Iterator[Iterate]:
    factors = yield from robust_start(problem, options)
    loss = _Loss(problem, options.xi, fall)
    loss.begin(factors)
    convergence = Convergence(problem, options)
    while not convergence.done:
        factors = sweep(problem, *target(loss, factors), factors, options.ridge * loss.noise**2)
        loss.update(factors)
        convergence.update(loss.cost, loss.misfit, may_stop=not loss.falling)
        estimate = partial(factors.product, pool=problem.pool)
        yield Iterate(estimate, loss.cost, convergence.progress, "fit", loss.outliers, factors.details)


class _Loss:
    """The residual, the threshold e and the inliers, for the latest factors.

    Equation 35 sets e = min(xi * sigma, e before). On data with outliers and no noise that falls faster than the fit
    improves, and sound rows lose all their entries for good. So e starts high and keeps at least `fall` of itself each
    sweep, and a row or column that loses most of its entries is judged by its own residuals.
    """

    def __init__(self, problem: Problem, xi: float, fall: float) -> None:
        self._problem, self._xi, self._fall = problem, xi, fall
        self.residual = new_residual(problem.values)
        self.inliers = np.empty_like(problem.known)
        self.deviation = self.noise = self.threshold = self.cost = self.misfit = 0.0
        self._thin_share = thin_share(problem)
        self.falling = True

    def outliers(self, at: At) -> np.ndarray:
        return take(self._problem.known, at) & ~take(self.inliers, at)

    def begin(self, factors: Factors) -> None:
        self._measure(factors)
        self._split(max(_FIRST_THRESHOLD, self._xi) * self.deviation)

    def update(self, factors: Factors) -> None:
        self._measure(factors)
        wanted, lowest = self._xi * self.deviation, self._fall * self.threshold
        self.falling = max(wanted, self._problem.negligible) < lowest
        self._split(min(self.threshold, max(wanted, lowest)))

    def _measure(self, factors: Factors) -> None:
        factors.residual(self._problem, self.residual)
        self.deviation = robust_deviation(self.residual, self._problem.count, self._problem.pool)  # Equation 36.
        self.noise = noise_deviation(self._problem, self.residual, len(factors.u), self.deviation)
        # A line with few values cannot spare sound ones, so the threshold follows the wider figure where those abound.
        self.deviation += self._thin_share * (self.noise - self.deviation)

    def _split(self, threshold: float) -> None:
        self.threshold = max(threshold, self._problem.negligible)
        kept = inliers(self.residual, self.threshold, self.inliers, self._problem.pool)
        self.misfit = kept.squares / 2
        self.cost = self.misfit + (self._problem.count - int(kept.per_row.sum())) * self.threshold**2 / 2
        _readmit(self.residual, self.inliers, np.flatnonzero(2 * kept.per_row < self._problem.per_row))
        _readmit(self.residual.T, self.inliers.T, np.flatnonzero(2 * kept.per_column < self._problem.per_column))


def _readmit(residual: np.ndarray, inside: np.ndarray, rows: np.ndarray) -> None:
    """In these rows, keep whatever is within twice the row's median absolute residual."""
    if len(rows):
        sizes = np.abs(residual[rows])
        middle = np.count_nonzero(np.isfinite(sizes), axis=1) // 2
        inside[rows] |= sizes <= 2 * np.take_along_axis(np.sort(sizes, axis=1), middle[:, None], axis=1)
