"""The Levenberg-Marquardt step on a subspace (Wang, Lee, Cheong and Toh, 2015, Algorithm 1).

For an orthonormal basis N of shape (rank, m), each column's coefficients are its least-squares fit. What is left is a
cost in N alone, and Gauss-Newton on it finds the global minimum far more often than alternation does.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from rankfill.engine.kernels.matrices.least_squares import solve_columns
from rankfill.engine.kernels.matrices.singular import product
from rankfill.engine.methods.base import Problem
from rankfill.engine.methods.matrix.factors import Factors
from rankfill.engine.methods.matrix.nuclear import dense, norm

_MOST_FORMED_WORK = 3e8  # Multiply-adds. Past this the system is solved by conjugate gradients, and never formed.
_CG_STEPS, _CG_TOLERANCE = 30, 0.1


class Projection(ABC):
    """The target's columns fitted with a basis, and the Gauss-Newton system there. Steps are shaped like N."""

    problem: Problem
    factors: Factors  # N, and the coefficients C.
    residual: np.ndarray  # Zero where not known.

    @cached_property
    def cost(self) -> float:
        return norm(self.residual) ** 2 / 2

    @cached_property
    def gradient(self) -> np.ndarray:
        """J'r, equation 29."""
        return self.factors.v @ self.residual.T

    @cached_property
    def blocks(self) -> np.ndarray:
        """C D_i C' for each row: most of the block diagonal of J'J."""
        return _grams(self.problem, self.problem.known, self.factors.v)

    @abstractmethod
    def solve(self, damping: float) -> np.ndarray:
        """(J'J + damping I)^-1 J'r."""


class Formed(Projection):
    """For small problems, in float64 and by a QR of each column's own rows of N.

    On banded data such as tracks, the way to the global minimum leads through subspaces where those rows are nearly
    dependent. Normal equations lose that way half of the time.
    """

    def __init__(self, problem: Problem, target: np.ndarray, basis: np.ndarray) -> None:
        self.problem, basis = problem, _orthonormal(basis.astype(np.float64))
        (rank, rows), known = basis.shape, problem.known.T[..., None]
        epsilon = np.broadcast_to(1e-15 * np.eye(rank), (len(known), rank, rank))  # For a column with too few entries.
        q, r = np.linalg.qr(np.concatenate([known * basis.T, epsilon], axis=1))
        self._q, self._r_inverse = q[:, :rows], np.linalg.inv(r)
        along = np.einsum("jia,ij->aj", self._q, target * problem.known)
        self.residual = (target - np.einsum("jia,aj->ij", self._q, along)) * problem.known
        self.factors = Factors(basis, _each(self._r_inverse, along))

    @cached_property
    def matrix(self) -> np.ndarray:
        """J'J, equation 28."""
        (rank, rows), residual = self.factors.u.shape, self.residual
        z = (self.factors.v[:, None, :, None] * self._q.transpose(1, 0, 2)).reshape(rank * rows, -1)
        matrix = -(z @ z.T).reshape(rank, rows, rank, rows)
        weighted = np.einsum("jak,jbk->abj", self._r_inverse, self._r_inverse)[:, :, None] * residual
        second = weighted.reshape(rank * rank * rows, -1) @ residual.T
        matrix += second.reshape(rank, rank, rows, rows).transpose(0, 2, 1, 3)
        matrix[:, np.arange(rows), :, np.arange(rows)] += self.blocks
        return matrix.reshape(rank * rows, rank * rows)

    def solve(self, damping: float) -> np.ndarray:
        damping = max(damping, 1e-16 * float(np.abs(self.matrix.diagonal()).max()))
        damped = self.matrix + damping * np.eye(len(self.matrix))
        return np.linalg.solve(damped, self.gradient.reshape(-1)).reshape(self.gradient.shape)


class Iterated(Projection):
    """For pictures and cubes: the shared least-squares kernel, and preconditioned conjugate gradients."""

    def __init__(self, problem: Problem, target: np.ndarray, basis: np.ndarray) -> None:
        self.problem, basis = problem, _orthonormal(basis)
        self._epsilon = np.full(len(basis), 100 * problem.rounding, basis.dtype)
        self.factors = Factors(basis, solve_columns(target, problem.known, basis, self._epsilon, problem.pool))
        self.residual = target - dense(self.factors, problem)
        self.residual *= problem.known

    @cached_property
    def _inverses(self) -> np.ndarray:
        """(N D_j N')^-1 for each column."""
        return np.linalg.inv(_grams(self.problem, self.problem.known.T, self.factors.u) + np.diag(self._epsilon))

    def times(self, step: np.ndarray) -> np.ndarray:
        """J'J times a step."""
        n, c, known, pool = self.factors.u, self.factors.v, self.problem.known, self.problem.pool
        moved = product(step.T, c, pool)
        moved *= known
        moved -= product(n.T, _each(self._inverses, n @ moved), pool)
        moved *= known
        return c @ moved.T + _each(self._inverses, step @ self.residual) @ self.residual.T

    def solve(self, damping: float) -> np.ndarray:
        damping = max(damping, 100 * self.problem.rounding * float(self.blocks.max()))
        preconditioner = np.linalg.inv(self.blocks + damping * np.eye(len(self.gradient), dtype=self.gradient.dtype))
        return _conjugate_gradients(
            lambda step: self.times(step) + damping * step, lambda left: _each(preconditioner, left), self.gradient
        )


def project(problem: Problem, target: np.ndarray, basis: np.ndarray) -> Projection:
    work = basis.size**2 * sum(target.shape) * len(basis)
    small = work <= _MOST_FORMED_WORK and basis.size * target.shape[1] <= 200_000 and target.dtype == np.float64
    return (Formed if small else Iterated)(problem, target, basis)


class LevenbergMarquardt:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        # The damping is a share of a row's energy, so that it means the same for any size of matrix.
        self._unit = max(float(np.median(problem.sample() ** 2)), 1e-6) * problem.count / len(problem.values)
        self._damping = 1e-6

    def step(self, target: np.ndarray, start: Projection) -> Projection:
        """Raise the damping until the cost falls. The paper prints that loop's condition the wrong way round."""
        for _ in range(20):
            try:
                tried = project(self._problem, target, start.factors.u + start.solve(self._damping * self._unit))
            except np.linalg.LinAlgError:  # Too few known entries for this rank, and too little damping to make up.
                self._damping = min(100 * self._damping, 1e12)
                continue
            if tried.cost < start.cost:
                self._damping = max(self._damping / 10, 1e-14)
                return tried
            if tried.cost <= start.cost * (1 + 100 * self._problem.rounding):
                break
            self._damping = min(10 * self._damping, 1e12)
        return start


def _orthonormal(basis: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.linalg.qr(basis.T).Q.T)


def _grams(problem: Problem, known: np.ndarray, basis: np.ndarray) -> np.ndarray:
    pairs = (basis[:, None] * basis[None]).reshape(-1, basis.shape[1])
    return product(known.astype(basis.dtype), pairs.T, problem.pool).reshape(-1, len(basis), len(basis))


def _each(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each (rank, rank) matrix times its column of `vectors`."""
    return np.einsum("jab,bj->aj", matrices, vectors, order="C")


def _conjugate_gradients(
    times: Callable[[np.ndarray], np.ndarray], precondition: Callable[[np.ndarray], np.ndarray], right: np.ndarray
) -> np.ndarray:
    step, left = np.zeros_like(right), right.copy()
    direction = precondition(left)
    first = size = float(np.vdot(left, direction))
    for _ in range(_CG_STEPS):
        if size <= _CG_TOLERANCE**2 * first:
            break
        pushed = times(direction)
        if (curvature := float(np.vdot(direction, pushed))) <= 0:
            break
        step += size / curvature * direction
        left -= size / curvature * pushed
        scaled = precondition(left)
        before, size = size, float(np.vdot(left, scaled))
        direction = scaled + size / before * direction
    return step
