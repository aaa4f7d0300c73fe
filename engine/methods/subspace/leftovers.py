"""What denoising removes should be noise. A faint plume is lost in each pixel's noise, but shows over its area."""

import numpy as np
from scipy import ndimage

from rankfill.engine.methods.subspace.bands import F
from rankfill.engine.methods.subspace.fitting import SpectralFit

_WIDTHS = (7, 3, 1)  # Of the squares that are looked at, in blocks of 2 x 2 pixels.
_RUN = 5  # Adjacent bands that are judged together.
_CHANCE = 5.0  # Their mean squared score, which noise passes once in 7,000 times (chi-squared, 5 degrees of freedom).
_SPREAD = 1.5  # Of the 3 x 3 blocks around: with so many that show structure, all goes back, so a plume keeps its rim.
_TAME = 5.0  # Deviations. One wild value is no structure.


def put_back(fit: SpectralFit, spikes: np.ndarray, shape: tuple[int, ...]) -> None:
    used, noise = fit.known > (spikes | fit.stuck), fit.model.noise.astype(F)
    removed, gains = np.empty_like(fit.x), fit.gains[:, None]

    def whiten(rows: slice) -> None:
        part = np.subtract(fit.y[rows], fit.x[rows], out=removed[rows])
        for factor in (used[rows], 1 / noise, 1 / gains[rows]):
            part *= factor
        np.clip(part, -_TAME, _TAME, out=part)

    fit.pool.rows(whiten, removed.shape)
    found = _structure(removed.reshape(shape), used.reshape(shape)) * noise
    x, gains = fit.x.reshape(shape), gains.reshape(*shape[:2], 1)
    for row in range(shape[0]):
        x[row] += found[row // 2].repeat(2, 0)[: shape[1]] * gains[row]


def _structure(removed: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The part of (H, W, C) whitened values, zero where not used, that neighbouring pixels and bands share.

    It is given for each block.
    """
    sums, counts = _blocks(removed), _blocks(used.view(np.uint8)).astype(F)
    # Blocks less the blocks beside them hold the noise, even if it is correlated, but little of a plume.
    apart = sums[::2, 1:] - sums[::2, :-1]
    variance = (apart**2).sum((0, 1)) / np.maximum((counts[::2, 1:] + counts[::2, :-1]).sum((0, 1)), 1) + F(1e-6)
    shown = np.zeros(sums.shape, F)
    for side in _WIDTHS:
        scores = np.square(_around(sums, side))
        scores /= np.maximum(_around(counts, side), 1)
        scores /= variance
        np.maximum(shown, _along_bands(scores), out=shown)
    # Where there is structure, a block's whole mean goes back: smoothing it would thin the plume out.
    share = np.clip(_along_bands(_around(np.clip(shown / _CHANCE - 1, 0, 1), 3)) / _SPREAD, 0, 1)
    return share * sums / np.maximum(counts, 1)


def _along_bands(values: np.ndarray) -> np.ndarray:
    return ndimage.uniform_filter1d(values, _RUN, 2, mode="constant")


def _blocks(values: np.ndarray) -> np.ndarray:
    rows = values[::2].copy()
    rows[: len(values) // 2] += values[1::2]
    blocks = rows[:, ::2].copy()
    blocks[:, : values.shape[1] // 2] += rows[:, 1::2]
    return blocks


def _around(values: np.ndarray, side: int) -> np.ndarray:
    """The sum over a square, as two products with banded matrices."""
    if side == 1:
        return values
    down, across = ((np.abs(np.arange(n)[:, None] - np.arange(n)) <= side // 2).astype(F) for n in values.shape[:2])
    return across @ (down @ values.reshape(len(values), -1)).reshape(values.shape)
