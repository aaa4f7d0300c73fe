"""What the methods built on singular values share: shrinkage, a scale for their constants, and the stop rule."""

import math

import numpy as np

from rankfill.engine.kernels.matrices.singular import Triplets, product
from rankfill.engine.methods.base import IterativeOptions, Problem
from rankfill.engine.methods.matrix.factors import Factors


def norm(matrix: np.ndarray) -> float:
    flat = matrix.reshape(-1)
    return math.sqrt(flat @ flat)


def full_norm(problem: Problem) -> float:
    """The Frobenius norm that the whole matrix would have. The papers' constants are kept as shares of it."""
    return max(norm(problem.values), 1e-30) * math.sqrt(problem.values.size / problem.count)


def as_factors(triplets: Triplets, shrink: float = 0.0) -> Factors:
    """The matrix with each singular value lowered by `shrink`, down to zero: the operator D of Cai, Candes and Shen."""
    kept = int(np.count_nonzero(triplets.sizes > shrink))
    sizes = triplets.sizes[:kept, None] - triplets.sizes.dtype.type(shrink)
    return Factors(triplets.left[:kept] * sizes, triplets.right[:kept])


def dense(factors: Factors, problem: Problem) -> np.ndarray:
    return product(factors.u.T, factors.v, problem.pool)


class Momentum:
    """Nesterov's weights (t - 1) / t', which start again whenever a step turns back."""

    def __init__(self) -> None:
        self._t = 1.0

    def __call__(self, turned_back: bool) -> float:
        t = 1.0 if turned_back else self._t
        self._t = (1 + math.sqrt(1 + 4 * t * t)) / 2
        return (t - 1) / self._t


class Settling:
    """Stop on the change in the estimate.

    An estimate of low rank may be the exact answer, so it runs on to rounding unless it has stopped moving towards
    the data. One with nearly as many unknowns as there are known entries cannot be, and stops at the tolerance.
    """

    def __init__(self, problem: Problem, options: IterativeOptions) -> None:
        self._problem, self._options, self._size = problem, options, full_norm(problem)
        self._iteration = self._calm = 0
        self.progress = 0.0
        self.done = False

    def update(self, change: float, gap: float, rank: int, may_stop: bool = True) -> None:
        """`gap` is the distance from the known entries, and `rank` the estimate's."""
        self._iteration += 1
        tolerance = self._options.tolerance
        if rank * (sum(self._problem.values.shape) - rank) > 0.6 * self._problem.count:
            goal = 5 * tolerance * self._size
        else:
            goal = max(10 * tolerance * gap if rank else 0, max(1e-11, 10 * self._problem.rounding) * self._size)
        self._calm = self._calm + 1 if change <= goal and may_stop and (rank or gap <= goal) else 0
        self.done = self._calm >= 2 or self._iteration >= self._options.max_iterations
        guess = (
            (math.log(self._size / change) / math.log(self._size / goal)) ** 3 if goal < change < self._size else 0.0
        )
        share = self._iteration / self._options.max_iterations
        self.progress = 1.0 if self.done else min(0.99, max(self.progress, guess, share))
