"""Robust PCA with missing entries: the convex problem that starts PARSuMi (Wang, Lee, Cheong and Toh, 2015, eq. 45).

Minimise ||P(W + E - X)||^2 / 2 + lambda ||W||_* + gamma ||E||_1.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rankfill.engine.kernels.matrices.medians import robust_deviation
from rankfill.engine.kernels.matrices.residuals import new_residual
from rankfill.engine.kernels.matrices.singular import Tracker
from rankfill.engine.methods.base import Iterate, IterativeOptions, Problem, report_threshold
from rankfill.engine.methods.matrix.factors import Factors, beyond
from rankfill.engine.methods.matrix.nuclear import Momentum, Settling, as_factors, dense, norm
from rankfill.engine.options import option

_FALL = 0.8


@dataclass(frozen=True)
class RpcaOptions(IterativeOptions):
    shrinkage: float = option(
        0.5,
        "Shrinkage (lambda)",
        "As a share of the largest singular value that noise like the residual would have.",
        0,
        10,
    )
    sparsity: float = option(
        1.0, "Sparsity (gamma)", "The cost of a corruption, as a multiple of the usual one.", 0.01, 100
    )
    xi: float = report_threshold()


class Convex(NamedTuple):
    factors: Factors
    residual: np.ndarray
    cost: float
    progress: float


def rpca(problem: Problem, options: RpcaOptions) -> Iterator[Iterate]:
    for factors, residual, cost, progress in convex_steps(problem, options):
        yield Iterate(
            factors.product, cost, progress, "fit", partial(beyond, problem, residual, options.xi), factors.details
        )


def convex_steps(problem: Problem, options: RpcaOptions) -> Iterator[Convex]:
    """Algorithm 5, with its two misprints mended, and with E minimised exactly at each step.

    The gradient is then the residual clipped to gamma, and the step is twice as long. The paper's fixed lambda suits
    data in 0..1 only. Here lambda falls until it meets the noise, and gamma keeps robust PCA's ratio to it.
    """
    rows, columns = problem.values.shape
    share = problem.count / problem.values.size
    edge = (math.sqrt(rows) + math.sqrt(columns)) * math.sqrt(share)  # The norm of unit noise on the known entries.
    # The second term is for very thin matrices, where the usual ratio would call even a constant one all corruption.
    ratio = options.sparsity * max((max(rows, columns) * share) ** -0.5, 2 / share / math.sqrt(rows * columns))
    tracker, settling, momentum = Tracker(problem.seed, problem.pool), Settling(problem, options), Momentum()
    weight = 2 * max(float(np.quantile(np.abs(problem.sample()), 0.8)), 0.5) / ratio
    w = ahead = np.zeros_like(problem.values)
    residual = new_residual(w)
    while not settling.done:
        pull = np.clip(problem.values - ahead, -ratio * weight, ratio * weight) * problem.known
        triplets = tracker(ahead + pull, above=weight)
        factors = as_factors(triplets, weight)
        before, w = w, dense(factors, problem)
        moved = w - before
        ahead = w + momentum(bool(np.vdot(ahead - w, moved) > 0)) * moved
        residual[:] = np.where(problem.known, problem.values - w, np.inf)
        deviation = robust_deviation(residual, problem.count, problem.pool)
        huber = float(np.vdot(pull, problem.values - w)) - norm(pull) ** 2 / 2
        cost = huber + weight * float(np.maximum(triplets.sizes - weight, 0).sum())
        wanted = max(options.shrinkage * deviation, 1e3 * problem.rounding) * edge
        settling.update(norm(moved), norm(pull), len(factors.u), may_stop=wanted > _FALL * weight)
        yield Convex(factors, residual, cost, settling.progress)
        if norm(moved) <= 0.1 * weight * math.sqrt(max(len(factors.u), 1)):  # Nearly solved at this lambda.
            weight = min(weight, max(wanted, _FALL * weight))
