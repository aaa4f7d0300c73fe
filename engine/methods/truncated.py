"""HOAT and HOMT: completion under the truncated-quadratic loss.

Wang, Li and So, "Robust Matrix Completion Based on Factorization and Truncated-Quadratic Loss Function", 2023.
Both minimise the sum over known entries of min(r^2, e^2) / 2, where r = X - U'V and e is the threshold.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np

from rankfill.engine.kernels.medians import robust_deviation
from rankfill.engine.kernels.residuals import inliers
from rankfill.engine.methods.base import Iterate, Problem
from rankfill.engine.methods.factors import Convergence, FactorOptions, Factors, spectral_start, sweep
from rankfill.engine.options import option

_START_SWEEPS = 3  # I_p
_LOOSE_CLIP, _TIGHT_CLIP = 10.0, 2.5  # Times the 80th percentile of the magnitudes.
_FIRST_THRESHOLD = 10.0  # In robust deviations.


@dataclass(frozen=True)
class TruncatedOptions(FactorOptions):
    xi: float = option(
        3.25, "Threshold (xi)", "A value is corrupted when it is this many robust deviations from the fit.", 1, 100
    )


def homt(problem: Problem, options: TruncatedOptions) -> Iterator[Iterate]:
    """The multiplicative form (Algorithm 2): outliers count as missing for the next sweep."""
    return _minimise(problem, options, lambda loss: (problem.values, loss.inliers), fall=0.7)


def hoat(problem: Problem, options: TruncatedOptions) -> Iterator[Iterate]:
    """The additive form (Algorithm 1): the next sweep fits D = X - N, where N is the outliers' residual."""

    def cleaned(loss: _Loss) -> tuple[np.ndarray, np.ndarray]:
        return problem.values - np.where(loss.outliers(), loss.residual, 0), problem.known

    return _minimise(problem, options, cleaned, fall=0.85)  # Its fit improves more slowly, so e must fall more slowly.


def _minimise(
    problem: Problem, options: TruncatedOptions, target: Callable[["_Loss"], tuple[np.ndarray, np.ndarray]], fall: float
) -> Iterator[Iterate]:
    loss = _Loss(problem, options.xi, fall)
    factors = yield from _least_squares_start(problem, options, loss)
    convergence = Convergence(problem, options)
    while not convergence.done:
        factors = sweep(problem, *target(loss), factors, options.ridge * loss.deviation**2)
        loss.update(factors)
        convergence.update(loss.cost, loss.misfit, may_stop=not loss.falling)
        yield Iterate(factors.product, loss.cost, convergence.progress, "fit", loss.outliers, factors.details)


def _least_squares_start(
    problem: Problem, options: TruncatedOptions, loss: "_Loss"
) -> Generator[Iterate, None, Factors]:
    """Equations 37 and 38, on clipped values: one huge spike would take a whole component.

    Where large values hold most of the energy they may be spikes or a bright object. Then a start with a tight clip
    is tried too, and the one with the smaller absolute error wins.
    """
    sample = np.abs(problem.values[problem.known][:: max(1, problem.count // 50_000) | 1])
    bulk = max(float(np.quantile(sample, 0.8)), 0.5)
    loose, tight = _LOOSE_CLIP * bulk, _TIGHT_CLIP * bulk
    doubtful = np.sum(np.minimum(sample, loose) ** 2) > 2 * np.sum(np.minimum(sample, tight) ** 2)
    starts = []
    for limit in (loose, tight) if doubtful else (loose,):
        values = np.clip(problem.values, -limit, limit)
        factors = spectral_start(problem, values, options.rank)
        loss.restart(factors)
        for _ in range(_START_SWEEPS):
            factors = sweep(problem, values, problem.known, factors, options.ridge * loss.deviation**2)
            loss.restart(factors)
            yield Iterate(factors.product, loss.cost, 0.0, "start", loss.outliers, factors.details)
        starts.append(factors)
    if doubtful:
        factors = min(starts, key=lambda start: np.abs(start.residual(problem, values)).sum(where=problem.known))
        loss.restart(factors)
    return factors


class _Loss:
    """The residual, the threshold e and the inliers, for the latest factors.

    Equation 35 sets e = min(xi * sigma, e before). On data with outliers and no noise that falls faster than the fit
    improves, and sound rows lose all their entries for good. So e starts high and keeps at least `fall` of itself each sweep, and a row
    or column that loses most of its entries is judged by its own residuals.
    """

    def __init__(self, problem: Problem, xi: float, fall: float) -> None:
        self._problem, self._xi, self._fall = problem, xi, fall
        self._per_row = np.count_nonzero(problem.known, axis=1)
        self._per_column = np.count_nonzero(problem.known, axis=0)
        self.residual = np.empty_like(problem.values)
        self.inliers = np.empty_like(problem.known)
        self.deviation = self.threshold = self.cost = self.misfit = 0.0
        self.falling = True

    def outliers(self) -> np.ndarray:
        return self._problem.known & ~self.inliers

    def restart(self, factors: Factors) -> None:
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

    def _split(self, threshold: float) -> None:
        self.threshold = max(threshold, self._problem.negligible)
        kept = inliers(self.residual, self.threshold, self.inliers, self._problem.pool)
        self.misfit = kept.squares / 2
        self.cost = self.misfit + (self._problem.count - int(kept.per_row.sum())) * self.threshold**2 / 2
        _readmit(self.residual, self.inliers, np.flatnonzero(2 * kept.per_row < self._per_row))
        _readmit(self.residual.T, self.inliers.T, np.flatnonzero(2 * kept.per_column < self._per_column))


def _readmit(residual: np.ndarray, inside: np.ndarray, rows: np.ndarray) -> None:
    """In these rows, keep whatever is within twice the row's median absolute residual."""
    if len(rows):
        sizes = np.abs(residual[rows])
        middle = np.count_nonzero(np.isfinite(sizes), axis=1) // 2
        inside[rows] |= sizes <= 2 * np.take_along_axis(np.sort(sizes, axis=1), middle[:, None], axis=1)
