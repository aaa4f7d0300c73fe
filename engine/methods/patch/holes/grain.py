"""Add to a fill the grain that its surroundings have and it lacks."""

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.boxes import Tile, cores, with_margin
from rankfill.engine.arrays.masks import in_all_channels
from rankfill.engine.methods.groups import tiles
from rankfill.engine.methods.groups.canvas import Canvas
from rankfill.engine.threads import Pool

F = np.float32
_REACH = 48  # Pixels around a fill in which grain is measured,
_CELL = 9  # in squares of this side,
_LEVELS, _CALM = 12, 0.2  # at so many levels of brightness. This quantile of the squares is grain, and the rest detail.
_BLURS = (0.01, 0.4, 0.5, 0.6, 0.75, 0.9, 1.1, 1.4)  # Sizes of grain to choose from.
_FEWEST = 32  # Pixels to measure grain on.
_EDGE = 1.5  # Detail this many times the grain's is an edge.
_DETAIL_BLUR = 1.5  # Pixels. What is finer than this counts as grain.


def add_grain(canvas: Canvas, filled: np.ndarray, seed: int) -> None:
    def work(tile: Tile, pool: Pool) -> np.ndarray:
        rng = np.random.default_rng([seed, tile.core[0].start, tile.core[1].start])
        inlier = in_all_channels(canvas.known[tile.window] & ~canvas.outlier[tile.window])
        return _grain(canvas.x[tile.window], inlier, rng)[tile.inner][filled[tile.core]]

    over = with_margin(cores(filled), _REACH, filled.shape)
    for tile, added in zip(over, tiles.each(work, over, canvas.pool), strict=True):
        canvas.x[tile.core][filled[tile.core]] += added


def _grain(x: np.ndarray, inlier: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Noise with the size, colour and local strength of the grain in the sound pixels."""
    detail = _detail(x)
    size = np.abs(detail).mean(2)
    if np.count_nonzero(inlier) < _FEWEST or min(inlier.shape) < 2:
        return np.zeros_like(x)
    level = _level(size, ndimage.gaussian_filter(x.mean(2), 2), inlier)
    calm = inlier & (ndimage.uniform_filter(size, 7) <= _EDGE * level + 1e-6)
    if np.count_nonzero(calm) < _FEWEST:
        calm = inlier
    values, vectors = np.linalg.eigh(detail[calm].T @ detail[calm])
    white = rng.standard_normal(x.shape, F) @ (vectors * np.sqrt(np.maximum(values, 0))).T

    coarseness, probe = _coarseness(detail, calm), rng.standard_normal((96, 96, 1), F)
    trials = (_detail(ndimage.gaussian_filter(probe, (blur, blur, 0))) for blur in _BLURS)
    blur = _BLURS[np.argmin([abs(_coarseness(trial, np.ones((96, 96), bool)) - coarseness) for trial in trials])]
    noise = ndimage.gaussian_filter(white, (blur, blur, 0))
    noise /= np.abs(_detail(noise)).mean() + 1e-20

    weight = (~inlier).astype(F)
    own = ndimage.gaussian_filter(size * weight, 3) / np.maximum(ndimage.gaussian_filter(weight, 3), 1e-6)
    return noise * np.sqrt(np.maximum(level**2 - own**2, 0))[..., None]


def _detail(x: np.ndarray) -> np.ndarray:
    return x - ndimage.gaussian_filter(x, (_DETAIL_BLUR, _DETAIL_BLUR, 0))


def _coarseness(detail: np.ndarray, calm: np.ndarray) -> float:
    """The correlation between neighbours in a row."""
    pairs = calm[:, 1:] & calm[:, :-1]
    left, right = detail[:, :-1][pairs], detail[:, 1:][pairs]
    return float(np.vdot(left, right) / (np.vdot(left, left) + 1e-20))


def _level(size: np.ndarray, brightness: np.ndarray, inlier: np.ndarray) -> np.ndarray:
    """The mean size of the grain at each pixel's brightness, from the calmest sound places that are as bright."""
    weight = ndimage.uniform_filter(inlier.astype(F), _CELL)
    local, sound = ndimage.uniform_filter(size * inlier, _CELL) / np.maximum(weight, 1e-3), inlier & (weight > 0.5)
    sound = sound if np.count_nonzero(sound) >= _FEWEST else inlier
    order = np.argsort(brightness[sound], kind="stable")
    bins = [np.array_split(each[sound][order], min(_LEVELS, len(order) // _FEWEST)) for each in (brightness, local)]
    return np.interp(brightness, [np.median(each) for each in bins[0]], [np.quantile(each, _CALM) for each in bins[1]])
