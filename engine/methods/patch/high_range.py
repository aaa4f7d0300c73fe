"""Light that spans many decades is filled in its logarithms, or the highlights' errors would drown the shadows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rankfill.engine.methods.base import At, Iterate, Problem, take

_ENDS = 0.05, 0.95  # Quantiles,
_HIGH = 3000  # and the ratio between them that no display-referred picture has: it is more than 11 bits.


def is_high_range(problem: Problem) -> bool:
    if problem.fix != "holes":
        return False
    sample = problem.sample()
    dark, bright = np.quantile(sample, _ENDS)
    return bool(sample.min() >= 0 and 0 < _HIGH * dark < bright)


def in_logarithms(problem: Problem, method: Callable[[Problem], Iterator[Iterate]]) -> Iterator[Iterate]:
    sample = problem.sample()
    toe = np.quantile(sample[sample > 0], _ENDS[0] / 5).item()  # Below it, values stay linear.
    logarithms = np.arcsinh(problem.values / toe)
    unit = 2 * float(np.arcsinh(np.median(sample) / toe))

    def estimate(iterate: Iterate, at: At) -> np.ndarray:
        return np.where(take(problem.known, at), take(problem.values, at), toe * np.sinh(unit * iterate.estimate(at)))

    for each in method(replace(problem, values=logarithms / unit)):
        yield replace(each, estimate=partial(estimate, each), details=dict)
