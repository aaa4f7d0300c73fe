"""How far a sound value may lie from its prediction. Real detail has heavy tails: Student's t, of 6 degrees.

That many degrees give a density and a distribution function in closed form, with no power but a square root.
"""

import math

import numpy as np

DEGREES = 6
PEAK = math.gamma((DEGREES + 1) / 2) / math.gamma(DEGREES / 2) / math.sqrt(DEGREES * math.pi)  # The density at zero.


def density(z: np.ndarray) -> np.ndarray:
    tail = DEGREES / (DEGREES + z * z)
    return PEAK * tail * tail * tail * np.sqrt(tail)


def share_below(z: np.ndarray) -> np.ndarray:
    """The distribution function (Abramowitz and Stegun, 26.7.4)."""
    tail = (DEGREES / (DEGREES + z * z)).astype(float)
    return np.maximum(0.5 + 0.5 * z * np.sqrt(tail / DEGREES) * (1 + tail / 2 + 0.375 * tail * tail), 0)


def where_density_is(level: np.ndarray) -> np.ndarray:
    """The z at which the density falls to this level."""
    return np.sqrt(DEGREES * ((PEAK / level) ** (2 / (DEGREES + 1)) - 1))
