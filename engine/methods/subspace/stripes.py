"""Stripes: lines of one band that the pixel's other bands do not predict.

A road is in every band, so it is predicted, and leaves no residual to mistake for a stripe.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rankfill.engine.methods.subspace.bands import F, quantiles

_SHORTEST = 16  # Known values in a line.
_PIECE = 64  # A drift is linear between knots this far apart.
_MOST_KNOTS = 24
_AT_ONCE = 400_000  # Values in the lines that are fitted together.


class Stripes(NamedTuple):
    """Along the first axis of an array."""

    lines: np.ndarray
    bands: np.ndarray
    errors: np.ndarray  # (stripes, length)
    strengths: np.ndarray  # Their root mean square, in the band's noise.


def find_stripes(
    residuals: np.ndarray, observed: np.ndarray, known: np.ndarray, noise: np.ndarray, weakest: float, sure: np.ndarray
) -> Stripes:
    """Arrays are (length, lines, bands). `observed` less `residuals` is the prediction.

    A stripe is at least `weakest` times the noise. The lines that are `sure` are fitted again without a test.
    """
    length, found = len(residuals), []
    noise = _noise_along(residuals, known, noise)
    lines, bands = np.nonzero(sure | _candidates(residuals, known, noise, weakest))
    step = max(1, _AT_ONCE // length)
    for first in range(0, len(lines), step):
        at = (slice(None), lines[first : first + step], bands[first : first + step])
        scale, used = noise[at[2], None].astype(F), np.ascontiguousarray(known[at].T)
        gaps = np.ascontiguousarray(residuals[at].T)
        errors = _fit(gaps / scale, observed[at].T - gaps, used)
        strengths = np.sqrt((errors**2 * used).sum(1) / np.maximum(used.sum(1), 1))
        keep = (strengths > weakest) & (sure[at[1:]] | _holds_throughout(gaps / scale, errors, used))
        found.append((at[1][keep], at[2][keep], (errors * scale)[keep], strengths[keep]))
    if not found:
        return Stripes(lines, bands, np.zeros((0, length), F), np.zeros(0, F))
    stripes = Stripes(*(np.concatenate(each) for each in zip(*found, strict=True)))
    # A line that is odd in most bands, while the others are not, is a feature that the model has not learnt.
    counts = np.bincount(stripes.lines, minlength=residuals.shape[1])
    is_feature = counts > max(residuals.shape[2] / 2, 2.5 * np.median(counts) + 1)
    return Stripes(*(each[~is_feature[stripes.lines]] for each in stripes))


def _noise_along(residuals: np.ndarray, known: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Each band's noise without its stripes, which matters where every line has one."""
    step, bands = max(1, residuals[..., 0].size // 2000), residuals.shape[2]
    gaps, used = residuals[1::step] - residuals[:-1:step], known[1::step] & known[:-1:step]
    along = quantiles(np.abs(gaps).reshape(-1, bands), used.reshape(-1, bands), [0.5])[0] / 0.95 if gaps.size else noise
    return np.where((along > 0) & (along < 0.7 * noise), np.maximum(along, 0.1 * noise), noise)


def _candidates(residuals: np.ndarray, known: np.ndarray, noise: np.ndarray, weakest: float) -> np.ndarray:
    """The lines whose quarters' medians stand out from those of the lines around them."""
    length, lines, _ = residuals.shape
    if length < _SHORTEST or lines < 4:
        return np.zeros(residuals.shape[1:], bool)
    step = max(1, length // 256)
    parts = zip(np.array_split(residuals[::step], 4), np.array_split(known[::step], 4), strict=True)
    medians = np.stack([quantiles(part, used, [0.5])[0] for part, used in parts]) / noise.astype(F)
    around = sliding_window_view(np.pad(medians, ((0, 0), (4, 4), (0, 0)), mode="reflect"), 9, axis=1)
    beside = np.sort(around)[..., 4]
    apart = np.minimum(np.abs(medians - beside), np.abs(medians)).mean(0)
    counts = np.count_nonzero(known[::step], axis=0)
    chance = 2.5 / np.sqrt(np.maximum(counts, 1))  # The standard error of a quarter's median.
    return (counts >= _SHORTEST) & (apart > np.maximum(1.5 * chance, 0.6 * weakest))


def _fit(gaps: np.ndarray, predicted: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Each line's error: an offset, with a gain and a drift where they are needed. `gaps` is in the band's noise."""
    length = gaps.shape[1]
    knots = int(np.clip(length // _PIECE + 1, 2, _MOST_KNOTS))
    hats = np.maximum(1 - np.abs(np.linspace(0, knots - 1, length)[:, None] - np.arange(knots)), 0)
    flat = np.ones((length, 1))
    level = predicted - predicted.mean(1, keepdims=True)
    level = (level / (level.std(1, keepdims=True) + 1e-6))[..., None]

    best = np.broadcast_to(quantiles(gaps, used, [0.5], 1)[0][:, None], gaps.shape)
    designs = [(hats, level * hats), (hats, level), (hats,), (flat, level), (flat,)]
    fits, weights = [], None
    for parts in designs:
        design = np.concatenate([np.broadcast_to(part, (*gaps.shape, part.shape[-1])) for part in parts], 2, dtype=F)
        for _ in range(4 if weights is None else 1):  # The fullest model finds the spikes for all of them.
            if not fits:
                left = np.abs(gaps - best)
                spread = np.maximum(1.5 * quantiles(left, used, [0.5], 1)[0], 0.7)[:, None]
                weights = used * np.maximum(1 - (left / (4.7 * spread)) ** 2, 0) ** 2
            weighted = (design * weights[..., None].astype(F)).transpose(0, 2, 1)
            gram = weighted @ design + 1e-3 * np.eye(design.shape[2])
            best = (design @ np.linalg.solve(gram, weighted @ gaps[..., None]).astype(F))[..., 0]
        fits.append((best, (weights * ((gaps - best) / spread) ** 2).sum(1) + 9 * design.shape[2]))
    errors, costs = (np.stack(each) for each in zip(*fits, strict=True))
    return errors[costs.argmin(0), np.arange(len(gaps))]


def _holds_throughout(gaps: np.ndarray, errors: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Whether the fit explains most of the line's residual, and does so in at least three of its quarters."""
    before, after = (np.minimum(np.abs(left), 3 + np.abs(errors)) * used for left in (gaps, gaps - errors))
    edges = np.linspace(0, gaps.shape[1], 5).astype(int)[:4]
    better = np.add.reduceat(after, edges, 1) <= 0.97 * np.add.reduceat(before, edges, 1)
    return (better.sum(1) >= 3) & (after.sum(1) < 0.92 * before.sum(1))
