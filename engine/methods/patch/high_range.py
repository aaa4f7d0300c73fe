"""Light that spans many decades is filled in its logarithms, or the highlights' errors would drown the shadows."""

from dataclasses import dataclass

import numpy as np

from rankfill.engine.methods.base import ArrayProblem

_ENDS = 0.05, 0.95  # Quantiles,
_HIGH = 3000  # and the ratio between them that no display-referred picture has: it is more than 11 bits.


def is_high_range(problem: ArrayProblem) -> bool:
    if problem.fix != "holes":
        return False
    sample = problem.sample()
    dark, bright = np.quantile(sample, _ENDS)
    return bool(sample.min() >= 0 and 0 < _HIGH * dark < bright)


@dataclass(frozen=True)
class Logarithms:
    toe: float  # Below it, values stay linear.
    unit: float

    @classmethod
    def of(cls, problem: ArrayProblem) -> "Logarithms":
        sample = problem.sample()
        toe = np.quantile(sample[sample > 0], _ENDS[0] / 5).item()
        return cls(toe, 2 * float(np.arcsinh(np.median(sample) / toe)))

    def convert(self, values: np.ndarray) -> np.ndarray:
        return np.arcsinh(values / self.toe) / self.unit

    def restore(self, logarithms: np.ndarray) -> np.ndarray:
        return self.toe * np.sinh(self.unit * logarithms)
