"""Truncated nuclear norm regularisation: minimise the sum of all but the r largest singular values.

Hu, Zhang, Ye, Li and He, "Fast and Accurate Matrix Completion via Truncated Nuclear Norm Regularization", 2013.
Algorithm 1 fixes A and B, the r leading singular vectors, and an inner solver minimises ||X||_* - tr(A X B').
Here the inner solver keeps its state when A and B are renewed, so a few steps between renewals are enough.
Its first steps leave A and B out, or the pattern of the holes would get into them and go unpenalised.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from rankfill.engine.kernels.matrices.singular import Tracker
from rankfill.engine.methods.base import Iterate, Phase, Problem, RankOptions
from rankfill.engine.methods.matrix.factors import Factors, mean_filled
from rankfill.engine.methods.matrix.nuclear import Momentum, Settling, as_factors, dense, full_norm, norm
from rankfill.engine.options import option

_FILLED = 0.01  # The change, as a share of the matrix's norm, at which the convex start is over.
_FIRST_SHRINK = 0.025  # Of the matrix's norm: the paper's 1 / beta = 1000, on its 300 x 300 pictures in 0..255.
_LONGEST_START = 40  # Iterations.
_LAMBDA_OVER_BETA = 60  # The ratio of the paper's two constants for its pictures.
_STEP_FALL = 0.9  # Of APGL's step, in each iteration until it reaches the paper's.
_MOST_GROWTH = 30  # Of ADMMAP's penalty.
_INNER_HELP = "Steps of the inner solver between renewals of the singular vectors."


@dataclass(frozen=True)
class TnnrOptions(RankOptions):
    inner: int = option(8, "Inner steps", _INNER_HELP, 1, 1000)


@dataclass(frozen=True)
class TnnrAdmmOptions(TnnrOptions):
    beta: float = option(
        1.0, "Penalty (beta)", "The penalty, as a multiple of the paper's for its pictures.", 1e-3, 1000
    )


@dataclass(frozen=True)
class AdaptiveOptions(TnnrAdmmOptions):
    inner: int = option(5, "Inner steps", _INNER_HELP, 1, 1000)
    rho: float = option(
        1.2, "Growth (rho)", "The factor by which the penalty grows at each step, up to 30 times.", 1, 10
    )


@dataclass(frozen=True)
class ApglOptions(TnnrOptions):
    fidelity: float = option(
        1.0,
        "Fidelity (lambda)",
        "The weight of the known values, as a multiple of the paper's. Lower it for noise.",
        1e-3,
        1000,
    )


class _InnerSolver(ABC):
    """Minimises ||X||_* - tr(A X B') under the known entries, a step at a time, starting from `first`."""

    may_stop = True  # False while it is not yet solving the problem that was asked for.

    def __init__(self, problem: Problem, first: np.ndarray, tau: float) -> None:
        self.problem, self.first, self.tau = problem, first, tau

    @abstractmethod
    def to_shrink(self) -> np.ndarray:
        """The matrix whose singular values, lowered by `tau`, give the next X."""

    @abstractmethod
    def update(self, x: np.ndarray, ab: np.ndarray | None) -> None:
        """The rest of the step. `ab` is A'B, or None during the convex start."""

    def _pulled(self, matrix: np.ndarray, ab: np.ndarray | None) -> np.ndarray:
        return matrix if ab is None else matrix + self.tau * ab


class _Admm(_InnerSolver):
    """Algorithm 2, with tau = 1 / beta, and `dual` as Y / beta."""

    def __init__(self, problem: Problem, first: np.ndarray, options: TnnrAdmmOptions) -> None:
        super().__init__(problem, first, _FIRST_SHRINK * full_norm(problem) / options.beta)
        self._w, self._dual = first, np.zeros_like(first)

    def to_shrink(self) -> np.ndarray:
        return self._w - self._dual

    def update(self, x: np.ndarray, ab: np.ndarray | None) -> None:
        self._dual += x
        self._w = np.where(self.problem.known, self.problem.values, self._pulled(self._dual, ab))
        self._dual -= self._w


class _AdaptiveAdmm(_InnerSolver):
    """Algorithm 4, with `y11` and `y22` divided by beta.

    The printed test for raising beta passes at once, and beta then grows so fast that the holes freeze before they
    are filled. Here it grows gently, more gently still during the start, and has a low ceiling.
    """

    def __init__(self, problem: Problem, first: np.ndarray, options: AdaptiveOptions) -> None:
        super().__init__(problem, first, _FIRST_SHRINK * full_norm(problem) / options.beta)
        self._rho, self._lowest_tau = options.rho, self.tau / _MOST_GROWTH
        self._w, self._y11, self._y22 = first, np.zeros_like(first), np.zeros_like(first)

    def to_shrink(self) -> np.ndarray:
        return self._w - self._y11

    def update(self, x: np.ndarray, ab: np.ndarray | None) -> None:
        known, values = self.problem.known, self.problem.values
        unconstrained = self._pulled(x + self._y11, ab)
        self._w = np.where(known, (unconstrained + values - self._y22) / 2, unconstrained)  # Equation 47.
        self._y11 += x - self._w
        self._y22 += (self._w - values) * known
        if self.tau > self._lowest_tau:
            rho = self._rho**0.5 if ab is None else self._rho
            self.tau /= rho
            self._y11 /= rho
            self._y22 /= rho


class _Apgl(_InnerSolver):
    """Algorithm 3, with the step tau = 1 / lambda and the momentum of equation 33: as printed it diverges.

    So small a step would take many hundreds of iterations, so lambda starts low and rises to its value.
    """

    def __init__(self, problem: Problem, first: np.ndarray, options: ApglOptions) -> None:
        first_tau = _FIRST_SHRINK * full_norm(problem)
        self._last_tau = first_tau / _LAMBDA_OVER_BETA / options.fidelity
        super().__init__(problem, first, max(first_tau, self._last_tau))
        self._x, self._y, self._momentum = first, first, Momentum()
        self._ab: np.ndarray | None = None
        self.may_stop = self.tau == self._last_tau

    def to_shrink(self) -> np.ndarray:
        return self._pulled(np.where(self.problem.known, self.problem.values, self._y), self._ab)

    def update(self, x: np.ndarray, ab: np.ndarray | None) -> None:
        moved = x - self._x
        self._y = x + self._momentum(turned_back=bool(np.vdot(self._y - x, moved) > 0)) * moved
        self._x, self._ab = x, ab
        self.tau = max(_STEP_FALL * self.tau, self._last_tau)
        self.may_stop = self.tau == self._last_tau


def tnnr_admm(problem: Problem, options: TnnrAdmmOptions) -> Iterator[Iterate]:
    return _outer(_Admm(problem, mean_filled(problem, problem.values), options), options)


def tnnr_admmap(problem: Problem, options: AdaptiveOptions) -> Iterator[Iterate]:
    return _outer(_AdaptiveAdmm(problem, mean_filled(problem, problem.values), options), options)


def tnnr_apgl(problem: Problem, options: ApglOptions) -> Iterator[Iterate]:
    return _outer(_Apgl(problem, mean_filled(problem, problem.values), options), options)


def _outer(solver: _InnerSolver, options: TnnrOptions) -> Iterator[Iterate]:
    """Algorithm 1: take inner steps, and every few of them renew A and B from the latest X."""
    problem, rank, x = solver.problem, options.rank, solver.first
    svd, settling = Tracker(problem.seed, problem.pool), Settling(problem, options)
    ab: np.ndarray | None = None
    renewed = -options.inner
    for iteration in count():
        triplets = svd(solver.to_shrink(), above=solver.tau, at_least=rank)
        factors = as_factors(triplets, solver.tau)
        before, x = x, dense(factors, problem)
        change, gap = norm(x - before), norm((x - problem.values) * problem.known)
        settling.update(change, gap, len(factors.u), solver.may_stop and ab is not None and iteration > renewed + 1)
        truncated_norm = float(np.maximum(triplets.sizes[rank:] - solver.tau, 0).sum())
        leading = Factors(factors.u[:rank], factors.v[:rank])
        phase: Phase = "start" if ab is None else "fit"
        yield Iterate(factors.product, truncated_norm, settling.progress, phase, details=leading.details)
        if settling.done:
            return
        starting = ab is None and change > _FILLED * full_norm(problem) and iteration < _LONGEST_START
        if not starting and iteration >= renewed + options.inner:
            ab, renewed = dense(Factors(triplets.left[: len(leading.u)], leading.v), problem), iteration
        solver.update(x, ab)
