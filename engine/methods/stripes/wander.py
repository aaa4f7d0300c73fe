"""After map projection a line wanders by a pixel. Let each pixel choose the line whose stripes it has in its bands."""

from dataclasses import dataclass

import numpy as np
import scipy

from rankfill.engine.methods.stripes.lines import Lines
from rankfill.engine.methods.stripes.steps import F

_MOSTLY_KNOWN = 0.9  # Of a pixel's bands.
_FEWEST_BANDS, MOST_BANDS = 8, 70  # With fewer, a pixel's spectrum cannot tell a stripe from the scene.
_ROUNDS = 8
_CLEARLY = 0.6  # A pixel leaves its own line for one at less than this share of the squared distance.


@dataclass(frozen=True, eq=False)
class Wander:
    channels: np.ndarray
    means: np.ndarray  # Each line's spectrum in those.
    whitening: np.ndarray
    kept: np.ndarray  # The lines that have any pixels left.

    def index(self, grid: np.ndarray, x: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The line of each pixel, as (H, W). `x` and `known` have the `channels`."""
        index, whole = grid.copy(), known.mean(2) > _MOSTLY_KNOWN
        index[whole] = _choose(grid[whole], x[whole].astype(F), known[whole], self.means, self.whitening)[0]
        return np.minimum(np.searchsorted(self.kept, index), len(self.kept) - 1)


def telling_channels(lines: Lines, count: int) -> np.ndarray:
    """Those that tell a pixel's line. There are none if the lines cannot wander, or cannot be told apart."""
    return np.arange(0, count if lines.slope and count >= _FEWEST_BANDS else 0, -(-count // MOST_BANDS))


def learn_wander(grid: np.ndarray, x: np.ndarray, known: np.ndarray, channels: np.ndarray) -> Wander | None:
    whole = known.mean(2) > _MOSTLY_KNOWN
    if np.count_nonzero(whole) < 10 * len(channels):
        return None
    spectra, used, count = x[whole].astype(F), known[whole], int(grid.max()) + 1
    chosen, weights, pixels = grid[whole], np.ones(len(spectra), F), np.arange(len(spectra))
    for _ in range(_ROUNDS):
        summing = scipy.sparse.coo_array((weights, (chosen, pixels)), (count, len(pixels)))
        means = summing @ (spectra * used) / np.maximum(summing @ used.astype(F), F(1e-12))
        left = (spectra - means[chosen]) * used
        covariance = ((left.T * weights) @ left).astype(float) / weights.sum()
        ridge = np.diag(1e-6 * covariance.diagonal() + 1e-20)
        whitening = np.linalg.inv(np.linalg.cholesky(covariance + ridge)).T.astype(F)
        chosen, least = _choose(grid[whole], spectra, used, means, whitening)
        weights = 1 / (1 + (least / (2 * np.median(least) + F(1e-12))) ** 2)  # Strays must not blur their line's mean.
    return Wander(channels, means, whitening, np.union1d(chosen, grid[~whole]))


def _choose(
    own: np.ndarray, spectra: np.ndarray, used: np.ndarray, means: np.ndarray, whitening: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel: its own line or one beside it, and the squared distance from that line's mean."""
    choices = np.clip(own + np.array([[0], [-1], [1]]), 0, len(means) - 1)
    distances = np.stack([(((spectra - means[each]) * used @ whitening) ** 2).sum(1) for each in choices])
    distances[0] *= _CLEARLY
    return choices[distances.argmin(0), np.arange(len(own))], distances.min(0)
