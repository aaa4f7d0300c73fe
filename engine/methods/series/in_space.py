"""Carry values into a gap from its surroundings, as a membrane that is pulled towards the known ones."""

import numpy as np

from rankfill.engine.methods.series.observations import F

TIGHT, LOOSE = 0.1, 8.0  # Stiffnesses: one follows each known pixel, and the other their mean over several pixels.
_SWEEPS = 3


def membrane(pictures: np.ndarray, known: np.ndarray, stiffness: float) -> np.ndarray:
    """Roughly the u that minimises sum(known (u - picture)^2) + stiffness |grad u|^2, for each of (count, H, W).

    It is solved from coarse to fine, with a few of Jacobi's sweeps at each size.
    """
    return _solve(pictures * known, known.astype(F), stiffness)


def _solve(sums: np.ndarray, weights: np.ndarray, stiffness: float) -> np.ndarray:
    height, width = weights.shape
    if max(height, width) <= 2:
        return np.broadcast_to(sums.sum((1, 2), keepdims=True) / max(weights.sum(), F(1e-9)), sums.shape)
    coarse = _solve(_halved(sums), _halved(weights), stiffness)
    surface = coarse.repeat(2, 1).repeat(2, 2)[:, :height, :width]
    pull = 4 * stiffness  # Of the four neighbours, which `blurred` weighs as half of a sweep.
    share = 1 / (weights + 2 * pull)
    held, free = sums * share, 2 * pull * share
    for _ in range(_SWEEPS):
        surface = blurred(surface)
        surface *= free
        surface += held
    return surface


def blurred(pictures: np.ndarray) -> np.ndarray:
    """By the binomial filter of 3 x 3, over the last two axes."""
    rows = pictures * F(2)
    rows[..., 1:, :] += pictures[..., :-1, :]
    rows[..., :-1, :] += pictures[..., 1:, :]
    rows[..., 0, :] += pictures[..., 0, :]
    rows[..., -1, :] += pictures[..., -1, :]
    both = rows * F(2)
    both[..., 1:] += rows[..., :-1]
    both[..., :-1] += rows[..., 1:]
    both[..., 0] += rows[..., 0]
    both[..., -1] += rows[..., -1]
    both *= F(1 / 16)
    return both


def _halved(pictures: np.ndarray) -> np.ndarray:
    """The sum of each 2 x 2 pixels."""
    height, width = pictures.shape[-2:]
    rows = pictures[..., ::2, :].copy()
    rows[..., : height // 2, :] += pictures[..., 1::2, :]
    both = rows[..., ::2].copy()
    both[..., : width // 2] += rows[..., 1::2]
    return both
