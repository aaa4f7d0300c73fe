"""Truncated nuclear norm regularisation: minimise the sum of all but the r largest singular values.

Hu, Zhang, Ye, Li and He, "Fast and Accurate Matrix Completion via Truncated Nuclear Norm Regularization", 2013.
Algorithm 1 fixes A and B, the r leading singular vectors, and an inner solver minimises ||X||_* - tr(A X B').
Here the inner solver keeps its state when A and B are renewed, so a few steps between renewals are enough.
Its first steps leave A and B out, or the pattern of the holes would get into them and go unpenalised.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from rankfill.engine.kernels.singular import Tracker, Triplets
from rankfill.engine.methods.base import Iterate, Problem, RankOptions
from rankfill.engine.methods.factors import Factors, mean_filled
from rankfill.engine.methods.nuclear import Momentum, Settling, as_factors, dense, full_norm, norm
from rankfill.engine.options import option

_FILLED = 0.01  # The change, as a share of the matrix's norm, at which the convex start is over.
_FIRST_SHRINK = 0.025  # Of the matrix's norm: the paper's 1 / beta = 1000, on its 300 x 300 pictures in 0..255.
_INNER_HELP = "Steps of the inner solver between renewals of the singular vectors."


@dataclass(frozen=True)
class TnnrOptions(RankOptions):
    inner: int = option(8, "Inner steps", _INNER_HELP, 1, 1000)


@dataclass(frozen=True)
class AdmmOptions(TnnrOptions):
    beta: float = option(
        1.0, "Penalty (beta)", "The penalty, as a multiple of the paper's for its pictures.", 1e-3, 1000
    )


@dataclass(frozen=True)
class AdaptiveOptions(AdmmOptions):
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


class _Inner(NamedTuple):
    x: np.ndarray
    triplets: Triplets
    shrink: float
    may_stop: bool = True


Shrink = Callable[[np.ndarray, float], _Inner]
Solver = Generator[_Inner, np.ndarray, None]  # It is sent A'B for each next step: a plain 0 during the start.


def tnnr_admm(problem: Problem, options: AdmmOptions) -> Iterator[Iterate]:
    """Algorithm 2. `dual` is Y / beta."""

    def solve(shrunk: Shrink, w: np.ndarray) -> Solver:
        tau, dual = _FIRST_SHRINK * full_norm(problem) / options.beta, np.zeros_like(w)
        while True:
            step = shrunk(w - dual, tau)
            ab = yield step
            dual += step.x
            w = np.where(problem.known, problem.values, dual + tau * ab)
            dual -= w

    return _outer(problem, options, solve)


def tnnr_admmap(problem: Problem, options: AdaptiveOptions) -> Iterator[Iterate]:
    """Algorithm 4, with `first` and `second` as Y11 / beta and Y22 / beta.

    The printed test for raising beta passes at once, and beta then grows so fast that the holes freeze before they
    are filled. Here it grows gently, more gently still during the start, and has a low ceiling.
    """

    def solve(shrunk: Shrink, w: np.ndarray) -> Solver:
        tau = _FIRST_SHRINK * full_norm(problem) / options.beta
        lowest, first, second = tau / 30, np.zeros_like(w), np.zeros_like(w)
        while True:
            step = shrunk(w - first, tau)
            ab = yield step
            free = step.x + first + tau * ab
            w = np.where(problem.known, (free + problem.values - second) / 2, free)  # Equation 47.
            first += step.x - w
            second += (w - problem.values) * problem.known
            if tau > lowest:
                rho = options.rho if ab.ndim else options.rho**0.5
                tau /= rho
                first /= rho
                second /= rho

    return _outer(problem, options, solve)


def tnnr_apgl(problem: Problem, options: ApglOptions) -> Iterator[Iterate]:
    """Algorithm 3, with the step 1 / lambda and the momentum of equation 33: as printed it diverges.

    So small a step would take many hundreds of iterations, so lambda starts low and rises to its value.
    """

    def solve(shrunk: Shrink, y: np.ndarray) -> Solver:
        tau = _FIRST_SHRINK * full_norm(problem)
        last = tau / 60 / options.fidelity  # The paper's lambda is 60 times its beta.
        tau, x, ab, momentum = max(tau, last), y, np.zeros_like(y), Momentum()
        while True:
            step = shrunk(np.where(problem.known, problem.values, y) + tau * ab, tau)
            ab = yield step._replace(may_stop=tau == last)
            moved = step.x - x
            y, x = step.x + momentum(bool(np.vdot(y - step.x, moved) > 0)) * moved, step.x
            tau = max(0.9 * tau, last)

    return _outer(problem, options, solve)


def _outer(problem: Problem, options: TnnrOptions, solve: Callable[[Shrink, np.ndarray], Solver]) -> Iterator[Iterate]:
    tracker, rank = Tracker(problem.seed, problem.pool), options.rank

    def shrunk(matrix: np.ndarray, tau: float) -> _Inner:
        triplets = tracker(matrix, above=tau, at_least=rank)
        return _Inner(dense(as_factors(triplets, tau), problem), triplets, tau)

    x = mean_filled(problem, problem.values)
    solver, settling = solve(shrunk, x), Settling(problem, options)
    step = next(solver)
    ab, renewed = np.zeros((), x.dtype), -options.inner
    for iteration in count():
        factors, change = as_factors(step.triplets, step.shrink), norm(step.x - x)
        gap = norm((step.x - problem.values) * problem.known)
        settling.update(change, gap, len(factors.u), step.may_stop and ab.ndim > 0 and iteration > renewed + 1)
        x = step.x
        cost = float(np.maximum(step.triplets.sizes[rank:] - step.shrink, 0).sum())
        leading = Factors(factors.u[:rank], factors.v[:rank])
        yield Iterate(factors.product, cost, settling.progress, "fit" if ab.ndim else "start", details=leading.details)
        if settling.done:
            return
        filling = not ab.ndim and change > _FILLED * full_norm(problem) and iteration < 40
        if not filling and iteration >= renewed + options.inner:
            ab, renewed = dense(Factors(step.triplets.left[: len(leading.u)], leading.v), problem), iteration
        step = solver.send(ab)
