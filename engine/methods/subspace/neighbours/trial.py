"""Weigh two fills against each other by their errors on values that neither has seen."""

from typing import NamedTuple

import numpy as np


class TriedFill(NamedTuple):
    spectra: np.ndarray  # (pixels, bands)
    held: np.ndarray  # The flat places of the values that it was tried on, in random order.
    errors: np.ndarray  # Those values less its predictions of them.


def trust(errors: np.ndarray, rival_errors: np.ndarray) -> float:
    """The first fill's share in the blend that has the least mean error. With nothing to judge by, it is all."""
    shares = np.linspace(1, 0, 11)
    return float(shares[np.abs(rival_errors + shares[:, None] * (errors - rival_errors)).sum(1).argmin()])
