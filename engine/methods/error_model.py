"""A fill's standard error, as a product of powers of the signs that it grows with. It is fitted on hidden values."""

from dataclasses import dataclass

import numpy as np
from scipy import special

FEWEST_ERRORS = 30
_RIDGE = 0.06  # On the powers, for each hidden value.
_MOST_VALUES = 60_000
_BEYOND = 0.25  # Of a sign's tested range: how far past that range it is followed.


@dataclass(frozen=True, eq=False)
class ErrorModel:
    powers: np.ndarray
    level: float
    lowest: np.ndarray
    highest: np.ndarray

    @classmethod
    def of(cls, signs: np.ndarray, errors: np.ndarray) -> "ErrorModel":
        """`signs` are logarithms, as (signs, values). It is a gamma regression of the errors' sizes."""
        every = slice(None, None, len(errors) // _MOST_VALUES + 1)
        signs, sizes = signs[:, every].astype(float), np.abs(errors[every]).astype(float) + 1e-12
        middle, lowest, highest = signs.mean(1), signs.min(1, keepdims=True), signs.max(1, keepdims=True)
        centred, powers = signs - middle[:, None], np.zeros(len(signs))
        inverse = np.linalg.inv(centred @ centred.T / len(sizes) + _RIDGE * np.eye(len(signs)))
        for _ in range(20):  # Fisher's scoring, with half steps.
            ratios = sizes / np.exp(powers @ centred)
            slope = centred @ (ratios / ratios.mean() - 1) / len(sizes) - _RIDGE * powers
            powers += np.clip(inverse @ slope / 2, -0.3, 0.3)
        scale = matched_scale(sizes / np.exp(powers @ centred))
        beyond = _BEYOND * (highest - lowest)
        return cls(powers, float(np.log(scale) - powers @ middle), lowest - beyond, highest + beyond)

    def __call__(self, signs: np.ndarray) -> np.ndarray:
        return np.exp(self.level + self.powers @ np.clip(signs, self.lowest, self.highest)).astype(np.float32)


def matched_scale(errors: np.ndarray) -> float:
    """That of the Gaussian with the same share of its values within two deviations. Errors have heavier tails."""
    return float(np.quantile(np.abs(errors), special.erf(np.sqrt(2))) / 2)
