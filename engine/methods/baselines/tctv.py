"""t-CTV: minimise the mean tensor nuclear norm of X's gradients, subject to X = M on the known entries.

Wang, Peng, Qin, Wang and Meng, "Guaranteed Tensor Recovery Fused Low-rankness and Smoothness", 2023. ADMM works on
G_k = D_k X, for the circular difference D_k along each direction k, and on X + K = M, where K is free in the holes.

Every step but that on K is separate for each Fourier slice. So G_k and its multiplier Lambda_k are held as slices,
and an iteration transforms along the bands only once each way.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS
from rankfill.engine.methods.base import Iterate, Problem
from rankfill.engine.methods.baselines.tubal import RELAXATION, Schedule, Tensor, TensorOptions, shrink
from rankfill.engine.methods.matrix.nuclear import norm
from rankfill.engine.options import option

_FIRST_THRESHOLD = 0.6  # As a share of the data's spread. Less is quicker, but can freeze the holes too soon.
_BANDS = 2  # The direction after the two axes of a slice.


@dataclass(frozen=True)
class TctvOptions(TensorOptions):
    smooth_bands: bool = option(
        True,
        "Smooth along bands",
        "In a cube, take the gradient along the bands too. Turn it off if they have no order.",
    )


def tctv(problem: Problem, options: TctvOptions) -> Iterator[Iterate]:
    tensor = Tensor(problem, options)
    schedule = Schedule(tensor, options, _FIRST_THRESHOLD)
    directions = (0, 1, _BANDS) if options.smooth_bands and tensor.bands > MOST_COLOUR_CHANNELS else (0, 1)
    slices = [_Slice(tensor, index, directions, start) for index, start in enumerate(tensor.to_slices(tensor.start))]
    filled, upsilon = tensor.start, np.zeros_like(tensor.start)  # M - K, and the multiplier of X + K = M.
    while not schedule.done:
        mu = schedule.mu
        x, cost = _step(tensor, slices, filled + upsilon / mu, mu)
        relaxed = filled + RELAXATION * (x - filled)
        before, filled = filled, tensor.consistent(relaxed)
        upsilon += mu * (filled - relaxed)  # It stays zero in the holes.
        schedule.update(norm(filled - before), norm(filled - x))
        yield Iterate(partial(tensor.estimate, filled), cost, schedule.progress)


def _step(tensor: Tensor, slices: list["_Slice"], target: np.ndarray, mu: float) -> tuple[np.ndarray, float]:
    """The next X, and the t-CTV norm."""
    x = tensor.to_slices(target)

    def step_slice(index: int) -> float:
        x[index] = solved = slices[index].solve(x[index], mu)
        return slices[index].shrink_gradients(solved, mu)

    cost = tensor.mean_over_slices(step_slice)
    return tensor.from_slices(x), cost


class _Slice:
    """One Fourier slice of each G_k and Lambda_k."""

    def __init__(self, tensor: Tensor, index: int, directions: tuple[int, ...], start: np.ndarray) -> None:
        self._is_real = tensor.is_real(index)
        # On a Fourier slice, the difference along the bands is a product with this number.
        along_bands = complex(np.exp(2j * np.pi * index / tensor.bands) - 1)
        self._along_bands = along_bands.real if self._is_real else along_bands
        down, across = (4 * np.sin(np.pi * np.arange(side) / side) ** 2 for side in start.shape)
        squares = down[:, None] + across + (abs(along_bands) ** 2 if _BANDS in directions else 0)
        self._eigenvalues = (1 + squares).astype(tensor.values.dtype)  # Of I + sum D_k' D_k.
        self._gradients = {k: np.zeros_like(self._own(start)) for k in directions}
        self._multipliers = {k: np.zeros_like(self._own(start)) for k in directions}

    def solve(self, target: np.ndarray, mu: float) -> np.ndarray:
        """Solve (I + sum D_k' D_k) X = target + sum D_k' (G_k - Lambda_k / mu), which a 2-D FFT makes diagonal."""
        pulls = (self._adjoint(g - self._multipliers[k] / mu, k) for k, g in self._gradients.items())
        return self._own(scipy.fft.ifft2(scipy.fft.fft2(sum(pulls, self._own(target))) / self._eigenvalues))

    def shrink_gradients(self, x: np.ndarray, mu: float) -> float:
        """The steps on each G_k and Lambda_k. Returns this slice's part of the cost."""
        count, cost = len(self._gradients), 0.0
        for k, g in self._gradients.items():
            relaxed = g + RELAXATION * (self._difference(x, k) - g)
            g[:], nuclear_norm = shrink(relaxed + self._multipliers[k] / mu, 1 / (count * mu))
            self._multipliers[k] += mu * (relaxed - g)
            cost += nuclear_norm / count
        return cost

    def _difference(self, x: np.ndarray, k: int) -> np.ndarray:
        return x * self._along_bands if k == _BANDS else np.roll(x, -1, k) - x

    def _adjoint(self, g: np.ndarray, k: int) -> np.ndarray:
        return g * self._along_bands.conjugate() if k == _BANDS else np.roll(g, 1, k) - g

    def _own(self, matrix: np.ndarray) -> np.ndarray:
        return matrix.real if self._is_real else matrix
