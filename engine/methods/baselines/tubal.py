"""What `tnn` and `tctv` share: the t-SVD's Fourier slices, their shrinkage, and the penalty and stop rule of ADMM.

The t-SVD of an (H, W, C) tensor is the SVD of each H x W slice of its Fourier transform along the bands, and its tensor
nuclear norm is the mean of those slices' nuclear norms. Slices k and C - k of a real tensor are conjugate, so only the
first C // 2 + 1 are held.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from rankfill.engine.methods.base import TOLERANCE_HELP, At, IterativeOptions, Problem
from rankfill.engine.methods.matrix.nuclear import norm
from rankfill.engine.options import option

RELAXATION = 1.6  # Of ADMM's steps. Boyd et al. (2011, section 3.4.3) suggest 1.5 to 1.8.
_FINEST_IN_FLOAT32 = 1e-5  # A tolerance about a hundred times float32's rounding.
_MOST_GROWTH = 1e8  # Of mu. A Gram matrix loses singular values below 1e-8 of the largest.


@dataclass(frozen=True)
class TensorOptions(IterativeOptions):
    tolerance: float = option(1e-3, "Tolerance", TOLERANCE_HELP, 0, 1)
    mu: float = option(1.0, "Penalty (mu)", "The first penalty of ADMM, as a multiple of the usual one.", 1e-3, 1000)
    rho: float = option(1.1, "Growth (rho)", "The factor by which the penalty grows at each iteration.", 1, 10)


class Shrunk(NamedTuple):
    matrix: np.ndarray
    nuclear_norm: float


def shrink(matrix: np.ndarray, threshold: float) -> Shrunk:
    """Lower each singular value by `threshold`, down to zero. On each Fourier slice, that is the t-SVT operator.

    The singular vectors come from the Gram matrix on the short side, which is squared, and so needs double precision.
    """
    if len(matrix) < matrix.shape[1]:
        turned = shrink(matrix.T, threshold)
        return Shrunk(turned.matrix.T, turned.nuclear_norm)
    if np.linalg.norm(matrix) <= threshold:  # No singular value passes the Frobenius norm.
        return Shrunk(np.zeros_like(matrix), 0.0)
    precise = matrix.astype(np.result_type(matrix, np.float64), copy=False)
    squares, vectors = np.linalg.eigh(precise.conj().T @ precise)
    kept = squares > threshold**2
    sizes, right = np.sqrt(squares[kept]), vectors[:, kept].astype(matrix.dtype)
    shares = (1 - threshold / sizes).astype(matrix.real.dtype)
    return Shrunk((matrix @ right * shares) @ right.conj().T, float(np.sum(sizes - threshold)))


class Tensor:
    """The problem with its bands first, so that each is contiguous, and the way to its Fourier slices and back."""

    def __init__(self, problem: Problem, options: TensorOptions) -> None:
        dtype = np.float32 if options.tolerance >= _FINEST_IN_FLOAT32 else problem.values.dtype
        self.values = np.ascontiguousarray(problem.values.transpose(2, 0, 1), dtype)
        self.known = np.ascontiguousarray(problem.known.transpose(2, 0, 1))
        self.bands, self._pool, self._dtype = len(self.values), problem.pool, problem.values.dtype
        means = self.values.sum((1, 2), dtype=np.float64) / np.count_nonzero(self.known, axis=(1, 2))
        self.start = self.consistent(means.astype(dtype)[:, None, None])
        # The norm that the whole would have about its bands' means. Unlike the plain norm, it ignores a pedestal.
        spread = norm(self.start - means[:, None, None]) * math.sqrt(problem.values.size / problem.count)
        self.spread = max(spread, 1e3 * float(np.finfo(dtype).eps) * norm(self.start), 1e-15)

    def consistent(self, x: np.ndarray) -> np.ndarray:
        """The nearest tensor that agrees with the known values."""
        return np.where(self.known, self.values, x)

    def to_slices(self, x: np.ndarray) -> np.ndarray:
        return scipy.fft.rfft(x, axis=0)

    def from_slices(self, slices: np.ndarray) -> np.ndarray:
        return scipy.fft.irfft(slices, self.bands, axis=0)

    def is_real(self, index: int) -> bool:
        """Whether this slice is its own conjugate. Real arithmetic is then three times as quick."""
        return 2 * index % self.bands == 0

    def mean_over_slices(self, task: Callable[[int], float]) -> float:
        """Run `task` on the number of each slice that is held, and average what it gives over all C of them."""
        held = range(self.bands // 2 + 1)
        answers = self._pool.map(task, held)
        return sum(answers[index] * (1 if self.is_real(index) else 2) for index in held) / self.bands

    def estimate(self, x: np.ndarray, at: At) -> np.ndarray:
        """For an Iterate: with the bands last again, in the problem's own precision."""
        picked = x.transpose(1, 2, 0) if at is None else x.reshape(self.bands, -1)[at % self.bands, at // self.bands]
        return np.ascontiguousarray(picked, self._dtype)


class Schedule:
    """ADMM's growing penalty mu, and when to stop.

    The papers' first mu suits data in 0..1 of their sizes. Here 1 / mu, which is the threshold on singular values,
    starts at a share of the data's spread.
    """

    def __init__(self, tensor: Tensor, options: TensorOptions, first_threshold: float) -> None:
        self._options, self._spread = options, tensor.spread
        self.mu = options.mu / (first_threshold * tensor.spread)
        self._highest, self._iteration = _MOST_GROWTH * self.mu, 0
        self.progress = 0.0
        self.done = False

    def update(self, change: float, gap: float) -> None:
        """Record how far the estimate moved, and how far it is from meeting its constraints."""
        self._iteration += 1
        self.mu = min(self.mu * self._options.rho, self._highest)
        left, tolerance = max(change, gap) / self._spread, self._options.tolerance
        self.done = left <= tolerance or self._iteration >= self._options.max_iterations
        guess = math.log(left) / math.log(tolerance) if 0 < tolerance < left < 1 else 0.0
        share = self._iteration / self._options.max_iterations
        self.progress = 1.0 if self.done else min(0.99, max(self.progress, guess, share))
