"""Two classic methods that the papers measure themselves against. Neither expects corruptions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rankfill.engine.kernels.matrices.singular import Tracker
from rankfill.engine.methods.base import Iterate, IterativeOptions, Problem, RankOptions
from rankfill.engine.methods.matrix.factors import Convergence, mean_filled
from rankfill.engine.methods.matrix.nuclear import Momentum, Settling, as_factors, dense, full_norm, norm
from rankfill.engine.options import option


@dataclass(frozen=True)
class SvtOptions(IterativeOptions):
    tau: float = option(
        1.0, "Threshold (tau)", "The shrinkage of singular values, as a share of the matrix's norm.", 1e-3, 100
    )


def svt(problem: Problem, options: SvtOptions) -> Iterator[Iterate]:
    """Singular value thresholding (Cai, Candes and Shen, 2010): X = D_tau(Y), then Y += P(M - X).

    That is gradient ascent on the dual of min tau ||X||_* + ||X||^2 / 2. Their long step diverges on blocks and text,
    so this takes the safe one, with momentum.
    """
    tracker, settling, momentum = (
        Tracker(problem.seed, problem.pool, exact=True),
        Settling(problem, options),
        Momentum(),
    )
    tau, largest = options.tau * full_norm(problem), tracker(problem.values, at_least=1).sizes
    y = ahead = problem.values * (
        tau / float(largest[0]) if len(largest) else 1
    )  # Skip the steps in which X stays zero.
    x = np.zeros_like(y)
    while not settling.done:
        factors = as_factors(tracker(ahead, above=tau), tau)
        before, x = x, dense(factors, problem)
        gap = (problem.values - x) * problem.known
        moved = ahead + gap - y
        y = ahead + gap
        ahead = y + momentum(bool(np.vdot(gap, moved) < 0)) * moved
        settling.update(norm(x - before), norm(gap), len(factors.u))
        yield Iterate(factors.product, norm(gap) ** 2 / 2, settling.progress, details=factors.details)


def svp(problem: Problem, options: RankOptions) -> Iterator[Iterate]:
    """Singular value projection (Jain, Meka and Dhillon, 2010): a gradient step, then the nearest matrix of this rank.

    Their step is 3 / (4 p), for a share p of known entries. It is halved, down to 1, whenever it raises the cost.
    """
    tracker, convergence = Tracker(problem.seed, problem.pool), Convergence(problem, options)
    step = max(1.0, 0.75 * problem.values.size / problem.count)
    x, gap, cost = mean_filled(problem, problem.values), np.zeros_like(problem.values), math.inf
    while not convergence.done:
        while True:
            factors = as_factors(tracker(x + step * gap, at_least=options.rank))
            tried = dense(factors, problem)
            left = (problem.values - tried) * problem.known
            if norm(left) ** 2 / 2 <= cost or step == 1:
                break
            step = max(1.0, step / 2)
        x, gap, cost = tried, left, norm(left) ** 2 / 2
        convergence.update(cost, cost)
        yield Iterate(factors.product, cost, convergence.progress, details=factors.details)
