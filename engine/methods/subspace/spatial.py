"""What neighbouring pixels add: the leading components' images are denoised, and their gaps filled."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.boxes import cores
from rankfill.engine.arrays.statistics import count_along
from rankfill.engine.kernels.matrices.least_squares import solve_rows
from rankfill.engine.methods.groups.canvas import Canvas
from rankfill.engine.methods.groups.cleaning import clean_rounds
from rankfill.engine.methods.groups.filling import fill_rounds
from rankfill.engine.methods.groups.rounds import Round
from rankfill.engine.methods.groups.smooth import smooth_fill
from rankfill.engine.methods.progress import Advance
from rankfill.engine.methods.subspace.bands import F
from rankfill.engine.methods.subspace.fitting import SpectralFit
from rankfill.engine.methods.subspace.gaussian import EDGE_MARGIN
from rankfill.engine.methods.subspace.neighbours.clusters import denoised
from rankfill.engine.threads import Pool

MOST_CLEANED = 13  # Components. Later ones are weak, and are only shrunk.
_POOL = 3  # The side of the blocks whose means show weak components.
_MOST_FILLED = 6  # By patch groups; up to `_MOST_SMOOTH` by a smooth fill.
_MOST_SMOOTH = 32
_CLEAN = Round(size=3, stride=2, count=250, radius=16, eps=0.0, share=0.05, level=0.0, colour=False)
# The patches to a cluster: first for the pilot, and then for each estimate of those that are averaged.
_CLUSTERS = 1000, 250, 200
_CLUSTERS_IN_TILES, _MOST_CLEANED_IN_TILES = (2000, 500), 11  # A third of the time, for about 0.1 dB.
_FILL = Round(size=5, stride=2, count=250, radius=16, eps=0.0, share=0.3, level=0.0, steps=30, gain=1.0, colour=False)
_FILL_EPS = (0.02, 0.01, 0.005, 0.003)
_CLEAN_EPS = 0.1  # Of the noise.
_MOST_POOLED_AXES = 6
_LEAST_SIGNAL = 0.2  # A component's variance beyond the noise's, in the noise's.
_RIDGE = 0.05  # Of the prior's own. It only steadies pixels with few values, since the images are cleaned next.
_CHANGE_SIGMAS, _UNUSUAL_SIGMAS = 4, 6  # Deviations of a chi-squared energy. Lower keeps more targets, and more noise.
_BANDS_TO_A_TERM = 8  # In the smooth part of a spectrum.


class Components(NamedTuple):
    """A cube's signal as noisy images."""

    scores: np.ndarray  # (pixels, rank), with white noise.
    fitted: np.ndarray  # The same as they best fit each pixel's values.
    axes: np.ndarray  # (rank, bands), in each band's noise.
    signal: np.ndarray  # Each component's variance without its noise.
    precisions: np.ndarray  # Of each pixel's scores: the share of its bands that they were measured on.


def fill_pixels(fit: SpectralFit, active: np.ndarray, pool: Pool) -> Iterator[Advance]:
    """Give the pixels that have no spectrum one, in `fit.x`. `active` is (H, W)."""
    empty = ~fit.seen.reshape(active.shape)
    if not (empty & active).any():
        return
    mean, bands = fit.model.mean, fit.x.shape[1]
    root = fit.model.axes * fit.model.noise[:, None] * np.sqrt(fit.model.variances)
    variances, axes = (each[..., ::-1][..., :_MOST_SMOOTH] for each in np.linalg.eigh(root @ root.T))
    axes = (axes / (4 * np.sqrt(variances[0]))).astype(F)  # The first image then spans about 1.
    images = ((fit.x - mean) @ axes).reshape(*active.shape, -1)
    unobserved, asked = (np.broadcast_to(marks[..., None], images.shape) for marks in (empty, empty & active))
    smooth_fill(images, unobserved, cores(empty), pool)
    lead = slice(min(_MOST_FILLED, bands))
    plans = [replace(_FILL, eps=eps, number=number) for number, eps in enumerate(_FILL_EPS)]
    for advance in fill_rounds(images[..., lead], unobserved[..., lead], asked[..., lead], plans, pool):
        fit.x[~fit.seen] = images[empty] @ axes.T * F(16 * variances[0]) + mean
        yield Advance(advance.progress)


def signal_axes(fit: SpectralFit, shape: tuple[int, ...], rank: int | None) -> np.ndarray:
    """Whitened axes, one to a row: those that the data shows, or this many."""
    axes = _shown_axes(fit, shape)
    if rank is not None and rank > len(axes):
        axes = np.linalg.qr(np.c_[axes.T, fit.model.axes[:, fit.model.rank :]]).Q.T
    return np.ascontiguousarray(axes[:rank], F)


def _shown_axes(fit: SpectralFit, shape: tuple[int, ...]) -> np.ndarray:
    """The model's axes, and any that are lost in one pixel's noise but stand out in the mean of 3 x 3."""
    model, (height, width, bands) = fit.model, shape
    rows, columns, axes = height // _POOL, width // _POOL, model.axes[:, : model.rank].astype(F)
    if rows * columns < 2 * bands or axes.shape[1] >= bands // 2:
        return axes.T
    blocks = fit.x.reshape(shape)[: rows * _POOL, : columns * _POOL].reshape(rows, _POOL, columns, _POOL, bands)
    whole = fit.seen.reshape(height, width)[: rows * _POOL, : columns * _POOL].reshape(blocks.shape[:4]).all((1, 3))
    gains = fit.gains.reshape(height, width)[_POOL // 2 :: _POOL, _POOL // 2 :: _POOL][:rows, :columns]
    pooled = (blocks.mean((1, 3))[whole] - model.mean) / model.noise.astype(F) / gains[whole][:, None]
    pooled -= pooled @ axes @ axes.T
    variances, more = (each[..., ::-1] for each in np.linalg.eigh((pooled.T @ pooled).astype(float)))
    edge = EDGE_MARGIN * np.median(variances) * (1 + np.sqrt(bands / max(len(pooled), 1))) ** 2
    count = min(int(np.count_nonzero(variances > edge)), _MOST_POOLED_AXES) if len(pooled) >= 2 * bands else 0
    return np.linalg.qr(np.c_[axes, more[:, :count]]).Q.T


def own_components(fit: SpectralFit, axes: np.ndarray) -> Components:
    """Along these axes, from each pixel's own values."""
    model, inlier = fit.model, ~fit.unobserved
    signal = np.maximum((axes @ model.axes) ** 2 @ model.variances - 1, _LEAST_SIGNAL)
    scores = solve_rows(_whitened(fit, inlier), inlier, axes, (_RIDGE / (signal + 1)).astype(F), fit.pool).T.copy()
    return Components(scores, scores, axes, signal, (count_along(inlier) / inlier.shape[1]).astype(F))


def _whitened(fit: SpectralFit, inlier: np.ndarray) -> np.ndarray:
    mean, noise, white = fit.model.mean, fit.model.noise.astype(F), np.empty_like(fit.y)
    fit.pool.rows(lambda at: np.multiply((fit.y[at] - mean) / noise, inlier[at], out=white[at]), white.shape)
    return white


def denoise(fit: SpectralFit, active: np.ndarray, noisy: Components, pool: Pool, in_tile: bool) -> Iterator[Advance]:
    """Replace `fit.x` by the signal in these components. `active` is (H, W)."""
    scores, fitted, axes, signal, share = noisy
    model, inlier, rank = fit.model, ~fit.unobserved, len(axes)
    noise, white = model.noise.astype(F), _whitened(fit, inlier)
    pool.rows(lambda at: np.subtract(white[at], fitted[at] @ axes * inlier[at], out=white[at]), white.shape)
    kept = _unusual(white, inlier, rank, fit.gains)
    level = float(np.median(share[fit.seen])) ** -0.5  # The noise in a score.
    lead = min(rank, _MOST_CLEANED_IN_TILES if in_tile else MOST_CLEANED)

    def publish(cleaned: np.ndarray) -> None:
        change = cleaned.reshape(-1, lead) - scores[:, :lead]
        # Noise explains only so much. A pixel that its neighbours would change by more is a target.
        size = np.einsum("ij,ij->i", change, change) * share / fit.gains**2
        change *= np.minimum(1, (lead + _CHANGE_SIGMAS * np.sqrt(2 * lead)) / np.maximum(size, 1e-9))[:, None].astype(F)
        weak = scores[:, lead:] * (signal[lead:] / (signal[lead:] + (level * fit.gains[:, None]) ** 2)).astype(F)
        np.matmul(np.c_[scores[:, :lead] + change, weak], axes * noise, out=fit.x)
        fit.x += model.mean
        fit.x[kept[0]] += (kept[1] + kept[2][:, None] * (fitted[kept[0], lead:] - weak[kept[0]]) @ axes[lead:]) * noise

    x = scores[:, :lead].reshape(*active.shape, lead).copy()
    empty = ~fit.seen.reshape(active.shape)
    smooth_fill(x, np.repeat(empty[..., None], lead, 2), cores(empty), pool)
    for advance in _cleaned(x, empty, empty & active, level, _CLUSTERS_IN_TILES if in_tile else _CLUSTERS, pool):
        if advance.progress == 1:
            publish(x)
        yield advance


def _cleaned(
    x: np.ndarray, empty: np.ndarray, asked: np.ndarray, level: float, sizes: tuple[int, ...], pool: Pool
) -> Iterator[Advance]:
    """Denoise (H, W, C) images in place, and refill the empty pixels that are `asked` for."""
    noisy, unobserved = x.copy(), np.repeat(empty[..., None], x.shape[2], 2)
    near = np.repeat(ndimage.maximum_filter(asked, 3)[..., None], x.shape[2], 2)
    canvas = Canvas(noisy, x, ~unobserved, unobserved, np.zeros(x.shape, bool), near, level, pool)
    for number, stage in enumerate((sizes[:1], sizes[1:])):
        pilot = x if number else None
        tries = [denoised(noisy, pilot, ~empty, level, size, number + seed, pool) for seed, size in enumerate(stage)]
        x[:] = np.mean(tries, 0)
        # A cluster's filter takes every value as measured, so around the empty pixels it is left to patch groups.
        plan = replace(_CLEAN, eps=_CLEAN_EPS * level, number=number)
        yield from (Advance(number / 2) for _ in clean_rounds(canvas, [plan], None, True))
        noisy[empty] = x[empty]
    yield Advance(1.0, float(np.sqrt(np.mean((x - noisy) ** 2))))


def _unusual(
    residuals: np.ndarray, inlier: np.ndarray, rank: int, gains: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pixels that have more outside the subspace than noise explains, that part of them, and the share kept.

    A rare material departs in runs of bands, so a faint one shows in the smooth part of its residual.
    """
    bands = residuals.shape[1]
    terms = max(2, bands // _BANDS_TO_A_TERM)
    angles = np.pi / bands * np.outer(np.arange(bands) + 0.5, np.arange(terms))
    cosines = (np.cos(angles) * np.sqrt(2 / bands)).astype(F)
    cosines[:, 0] /= np.sqrt(2)
    counts = np.maximum(count_along(inlier), 1)
    smooth = residuals @ cosines
    shares = []
    for part, freedom in ((smooth, terms), (residuals, max(bands - rank, 1))):
        energy = np.einsum("ij,ij->i", part, part) / counts / gains**2
        usual = np.median(energy[counts > 1]) if (counts > 1).any() else np.inf
        shares.append(
            np.maximum(1 - usual * (1 + _UNUSUAL_SIGMAS * np.sqrt(2 / freedom)) / np.maximum(energy, 1e-12), 0)
        )
    pixels = np.flatnonzero((shares[0] > 0) | (shares[1] > 0))
    low, whole = np.sqrt(np.maximum(*shares)[pixels, None]), shares[1][pixels, None]
    curve = smooth[pixels] @ cosines.T * (bands / counts[pixels, None])
    return pixels, (low * curve + whole * (residuals[pixels] - curve) * inlier[pixels]).astype(F), low[:, 0].astype(F)
