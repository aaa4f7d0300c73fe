"""After map projection a line wanders by a pixel. Let each pixel choose the line whose stripes it has in its bands."""

import numpy as np
import scipy

from rankfill.engine.methods.stripes.lines import Lines
from rankfill.engine.methods.stripes.steps import F

_FEWEST_BANDS, _MOST_BANDS = 8, 70  # With fewer, a pixel's spectrum cannot tell a stripe from the scene.
_ROUNDS = 8
_CLEARLY = 0.6  # A pixel leaves its own line for one at less than this share of the squared distance.


def line_index(x: np.ndarray, known: np.ndarray, lines: Lines) -> np.ndarray:
    """The line of each pixel, as (H, W)."""
    grid = np.ascontiguousarray(lines.turned(lines.index(lines.turned(x).shape)))
    step = -(-x.shape[2] // _MOST_BANDS)
    whole = known[..., ::step].mean(2) > 0.9
    if not lines.slope or x.shape[2] < _FEWEST_BANDS or np.count_nonzero(whole) < 10 * x.shape[2] // step:
        return grid
    spectra, used, count = x[..., ::step][whole].astype(F), known[..., ::step][whole], int(grid.max()) + 1
    choices = np.clip(grid[whole] + np.array([[0], [-1], [1]]), 0, count - 1)
    chosen, weights, pixels = choices[0], np.ones(len(spectra), F), np.arange(len(spectra))
    for _ in range(_ROUNDS):
        summing = scipy.sparse.coo_array((weights, (chosen, pixels)), (count, len(pixels)))
        means = summing @ (spectra * used) / np.maximum(summing @ used.astype(F), F(1e-12))
        left = (spectra - means[chosen]) * used
        covariance = ((left.T * weights) @ left).astype(float) / weights.sum()
        ridge = np.diag(1e-6 * covariance.diagonal() + 1e-20)
        whitening = np.linalg.inv(np.linalg.cholesky(covariance + ridge)).T.astype(F)
        distances = np.stack([(((spectra - means[each]) * used @ whitening) ** 2).sum(1) for each in choices])
        distances[0] *= _CLEARLY
        chosen, least = choices[distances.argmin(0), pixels], distances.min(0)
        weights = 1 / (1 + (least / (2 * np.median(least) + F(1e-12))) ** 2)  # Strays must not blur their line's mean.
    grid[whole] = chosen
    return np.unique(grid, return_inverse=True)[1].reshape(grid.shape)  # A line may have lost all its pixels.
