"""TNN: minimise the tensor nuclear norm of X, subject to X = M on the known entries.

Zhang and Aeron, "Exact Tensor Completion Using t-SVD", 2017, solved by ADMM on the split X = Z.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rankfill.engine.arrays.interpolation import Interpolator
from rankfill.engine.methods.base import Iterate, Problem, take
from rankfill.engine.methods.baselines.tubal import RELAXATION, Schedule, Tensor, TensorOptions, shrink
from rankfill.engine.methods.matrix.nuclear import norm

_FIRST_THRESHOLD = 0.4  # As a share of the data's spread. Less is quicker, but can freeze the holes too soon.
_UNREACHED = (
    "Nothing is known in some rows or columns, in any channel. tnn cannot reach those values, so they were "
    "interpolated from their neighbours."
)


def tnn(problem: Problem, options: TensorOptions) -> Iterator[Iterate]:
    """The least norm would leave a row or a column with nothing known at zero, so those are interpolated."""
    rows, columns = (Interpolator(np.any(problem.known, (across, 2)), (0,)) for across in (1, 0))
    if not len(rows.empty) and not len(columns.empty):
        yield from _admm(problem, options)
        return

    def extended(iterate: Iterate, at: np.ndarray | None) -> np.ndarray:
        return take(rows(columns(iterate.estimate(None), 1), 0), at)

    values, known = (rows.gather(columns.gather(each, 1), 0) for each in (problem.values, problem.known))
    for iterate in _admm(Problem(values, known, problem.seed, problem.pool), options):
        yield replace(iterate, estimate=partial(extended, iterate), warnings=(_UNREACHED,))


def _admm(problem: Problem, options: TensorOptions) -> Iterator[Iterate]:
    tensor = Tensor(problem, options)
    schedule = Schedule(tensor, options, _FIRST_THRESHOLD)
    x, multiplier = tensor.start, np.zeros_like(tensor.start)
    while not schedule.done:
        mu = schedule.mu
        z, cost = _shrink_tensor(tensor, x + multiplier / mu, 1 / mu)
        relaxed = x + RELAXATION * (z - x)
        before, x = x, tensor.consistent(relaxed)
        multiplier += mu * (x - relaxed)  # It stays zero in the holes.
        schedule.update(norm(x - before), norm(x - z))
        yield Iterate(partial(tensor.estimate, x), cost, schedule.progress)


def _shrink_tensor(tensor: Tensor, x: np.ndarray, threshold: float) -> tuple[np.ndarray, float]:
    """The t-SVT of x, and its tensor nuclear norm."""
    slices = tensor.to_slices(x)

    def shrink_slice(index: int) -> float:
        slices[index], nuclear_norm = shrink(slices[index].real if tensor.is_real(index) else slices[index], threshold)
        return nuclear_norm

    cost = tensor.mean_over_slices(shrink_slice)
    return tensor.from_slices(slices), cost
