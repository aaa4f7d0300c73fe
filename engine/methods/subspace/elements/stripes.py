"""Stripes: lines of one band that the pixel's other bands do not predict.

A road is in every band, so it is either predicted, or odd in most bands at once. A stripe is neither.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from rankfill.engine.arrays.statistics import MEDIAN_SIZE, count_along, quantiles
from rankfill.engine.methods.subspace.bands import F

SHORTEST = 16  # Known values in a line.
_PIECE = 64  # A drift is linear between knots this far apart.
_MOST_KNOTS = 24
_AT_ONCE = 400_000  # Values in the lines that are fitted together.
_MOST_ALONG = 256  # Values sampled along a line.
_MEDIAN_DIFFERENCE = 2**0.5 * MEDIAN_SIZE  # The median size of the difference of two unit Gaussians.
_MEDIAN_ERROR = (4 * np.pi / 2) ** 0.5  # Over the root of a line's count, the standard error of a quarter's median.
_TUKEY = 4.685  # Deviations: the biweight's cut-off that is 95% efficient on Gaussian noise.
_TERM_COST = 9  # In chi-squared: a gain or a knot has to be three deviations from zero.

# These were tuned on drawn stripes beside planted roads. Raising one finds fewer stripes, and harms fewer roads.
_ROAD = 0.6  # Of a line's contrast in most bands, which a stripe on it has to pass.
_TYPICAL = 0.4  # The quantile that stands for the unstriped lines or bands.
_BESIDE_STRONGER = 0.15  # Of the strongest stripe within three bands, which upsets the predictions there.
_STEADY = 0.7  # Times `odd`: how much more lines differ from each other than along themselves, when all are striped.
_SIGNIFICANT, _NEARLY = 1.5, 0.6  # A candidate passes this many standard errors, and this share of the threshold.
_QUARTER_LEFT, _LINE_LEFT = 0.97, 0.92  # The most of its residual that a stripe's fit may leave.
_LEAST_SPREAD = 0.7  # Of the band's noise: a line's own is never taken to be less.


class Stripes(NamedTuple):
    """Along the first axis of an array."""

    lines: np.ndarray
    bands: np.ndarray
    errors: np.ndarray  # (stripes, length)
    strengths: np.ndarray  # Their root mean square, in the band's noise.


class StripeThreshold(NamedTuple):
    """What a stripe has to pass."""

    noises: float  # Its root mean square, in the band's noise.
    spreads: float  # The same in the band's spread.
    odd: float  # How many times more it stands out than is usual, in its band and on its line.


def find_stripes(
    residuals: np.ndarray,
    observed: np.ndarray,
    known: np.ndarray,
    noise: np.ndarray,
    threshold: StripeThreshold,
    earlier: np.ndarray,
    is_decided: bool = False,
) -> Stripes:
    """Arrays are (length, lines, bands). `observed` less `residuals` is the prediction.

    The lines found `earlier` are fitted again, whether or not they still stand out. If they are `is_decided` on the
    whole cube, they are all kept, and no others are sought.
    """
    length, found = len(residuals), []
    if length < SHORTEST or residuals.shape[1] < 4:
        return Stripes(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros((0, length), F), np.zeros(0, F))
    noise = _noise_along(residuals, known, noise)
    weakest = np.maximum(threshold.noises, threshold.spreads / noise)
    lines, bands = np.nonzero(
        earlier if is_decided else earlier | _candidates(residuals, known, noise, weakest, threshold.odd)
    )
    roads = _ROAD * _contrast(observed, known) if len(lines) and not is_decided else np.zeros(residuals.shape[1])
    step = max(1, _AT_ONCE // length)
    for first in range(0, max(len(lines), 1), step):
        at = (slice(None), lines[first : first + step], bands[first : first + step])
        scale, used = noise[at[2], None].astype(F), np.ascontiguousarray(known[at].T)
        gaps = np.ascontiguousarray(residuals[at].T)
        errors = _fit(gaps / scale, observed[at].T - gaps, used)
        strengths = np.sqrt((errors**2 * used).sum(1) / np.maximum(used.sum(1), 1))
        keep = (strengths > np.maximum(weakest[at[2]], roads[at[1]] / scale[:, 0])) & _holds_throughout(
            gaps / scale, errors, used
        )
        if is_decided:
            keep = used.sum(1) >= SHORTEST
        found.append((at[1][keep], at[2][keep], (errors * scale)[keep], strengths[keep]))
    stripes = Stripes(*(np.concatenate(each) for each in zip(*found, strict=True)))
    if is_decided:
        return stripes

    # A strong stripe upsets the predictions in the bands beside it.
    table = np.zeros(residuals.shape[1:], F)
    table[stripes.lines, stripes.bands] = stripes.strengths
    keep = stripes.strengths > _BESIDE_STRONGER * ndimage.maximum_filter1d(table, 7)[stripes.lines, stripes.bands]
    return Stripes(*(each[keep] for each in stripes))


def _contrast(observed: np.ndarray, known: np.ndarray) -> np.ndarray:
    """How far each line stands out from those beside it in most bands, as a road does."""
    step = max(1, len(observed) // _MOST_ALONG)
    means = np.einsum("ijk,ijk->jk", np.clip(observed[::step], -4, 4), known[::step]) / np.maximum(
        count_along(known[::step], 0), 1
    )
    beside = np.sort(sliding_window_view(np.pad(means, ((3, 3), (0, 0)), mode="reflect"), 7, axis=0))[..., 3]
    return quantiles(np.abs(means - beside), np.any(known[::step], 0), [_TYPICAL], 1)[0]


def _noise_along(residuals: np.ndarray, known: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Each band's noise without its stripes, which matters where every line has one."""
    step, lag, bands = max(1, residuals[..., 0].size // 2000), min(len(residuals) // 3, 40), residuals.shape[2]
    gaps, used = residuals[lag::step] - residuals[:-lag:step], known[lag::step] & known[:-lag:step]
    along = quantiles(np.abs(gaps).reshape(-1, bands), used.reshape(-1, bands), [0.5])[0] / _MEDIAN_DIFFERENCE
    return np.where((along > 0) & (along < _LEAST_SPREAD * noise), np.maximum(along, 0.1 * noise), noise)


def _candidates(
    residuals: np.ndarray, known: np.ndarray, noise: np.ndarray, weakest: np.ndarray, odd: float
) -> np.ndarray:
    """The lines whose quarters' medians stand out from the lines around them, or else agree with each other."""
    step = max(1, len(residuals) // _MOST_ALONG)
    parts = zip(np.array_split(residuals[::step], 4), np.array_split(known[::step], 4), strict=True)
    medians = np.stack([quantiles(part, used, [0.5])[0] for part, used in parts]) / noise.astype(F)
    around = sliding_window_view(np.pad(medians, ((0, 0), (4, 4), (0, 0)), mode="reflect"), 9, axis=1)
    sizes, beside = np.abs(medians).mean(0), np.sort(around)[..., 4]
    apart = np.minimum(np.abs(medians - beside), np.abs(medians)).mean(0)
    counts = count_along(known[::step], 0)
    live = counts >= SHORTEST
    in_band, on_line = (quantiles(sizes, live, [_TYPICAL], axis)[0] for axis in (0, 1))
    stands_out = apart > odd * np.maximum(in_band, on_line[:, None])
    # Where most lines are striped none stands out, but each is steady along its length, and unlike the next.
    unsteady = quantiles(np.abs(medians - medians.mean(0)).mean(0), live, [0.5])[0]
    jumps = quantiles(np.abs(np.diff(medians.mean(0), axis=0)), live[1:] & live[:-1], [0.5])[0]
    everywhere = (jumps > np.maximum(odd * _STEADY * unsteady, in_band)) & (on_line[:, None] < 4 * np.median(on_line))
    standard_error = _MEDIAN_ERROR / np.sqrt(np.maximum(counts, 1))
    return live & (
        np.where(everywhere, sizes, apart * stands_out) > np.maximum(_SIGNIFICANT * standard_error, _NEARLY * weakest)
    )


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
    fits: list[tuple[np.ndarray, np.ndarray]] = []
    for parts in designs:
        design = np.concatenate([np.broadcast_to(part, (*gaps.shape, part.shape[-1])) for part in parts], 2, dtype=F)
        for _ in range(1 if fits else 4):  # The fullest model finds the spikes for all of them.
            if not fits:
                left = np.abs(gaps - best)
                spread = np.maximum(quantiles(left, used, [0.5], 1)[0] / MEDIAN_SIZE, _LEAST_SPREAD)[:, None]
                weights = used * np.maximum(1 - (left / (_TUKEY * spread)) ** 2, 0) ** 2
            weighted = (design * weights[..., None].astype(F)).transpose(0, 2, 1)
            gram = weighted @ design + 1e-3 * np.eye(design.shape[2])
            best = (design @ np.linalg.solve(gram, weighted @ gaps[..., None]).astype(F))[..., 0]
        fits.append((best, (weights * ((gaps - best) / spread) ** 2).sum(1) + _TERM_COST * design.shape[2]))
    errors, costs = (np.stack(each) for each in zip(*fits, strict=True))
    return errors[costs.argmin(0), np.arange(len(gaps))]


def _holds_throughout(gaps: np.ndarray, errors: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Whether the fit explains most of the line's residual, and does so in at least three of its quarters."""
    before, after = (np.minimum(np.abs(left), 3 + np.abs(errors)) * used for left in (gaps, gaps - errors))
    edges = np.linspace(0, gaps.shape[1], 5).astype(int)[:4]
    better = np.add.reduceat(after, edges, 1) <= _QUARTER_LEFT * np.add.reduceat(before, edges, 1)
    return (better.sum(1) >= 3) & (after.sum(1) < _LINE_LEFT * before.sum(1))
