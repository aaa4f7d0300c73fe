"""Add to a fill the grain that its surroundings have and it lacks."""

import numpy as np
from scipy import ndimage

from rankfill.engine.kernels.pool import Pool
from rankfill.engine.methods.patch import tiles
from rankfill.engine.methods.patch.canvas import Canvas
from rankfill.engine.methods.patch.smooth import spread_known

F = np.float32
_REACH = 48
_CELL = 12
_BLURS = (0.01, 0.4, 0.5, 0.6, 0.75, 0.9, 1.1, 1.4)  # Sizes of grain to choose from.


def add_grain(canvas: Canvas, filled: np.ndarray, seed: int) -> None:
    def work(tile: tiles.Tile, pool: Pool) -> np.ndarray:
        rng = np.random.default_rng([seed, tile.core[0].start, tile.core[1].start])
        sound = tiles.in_all_channels(canvas.known[tile.window] & ~canvas.wrong[tile.window])
        return _grain(canvas.x[tile.window], sound, rng)[tile.inner][filled[tile.core]]

    over = tiles.with_margin(tiles.cores(filled), _REACH, filled.shape)
    for tile, added in zip(over, tiles.each(work, over, canvas.pool), strict=True):
        canvas.x[tile.core][filled[tile.core]] += added


def _grain(x: np.ndarray, sound: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Noise with the size, colour and local strength of the grain in the sound pixels."""
    detail = _detail(x)
    size = np.abs(detail).mean(2)
    if np.count_nonzero(sound) < 32 or min(sound.shape) < 2:
        return np.zeros_like(x)
    level = _level(size, sound)
    calm = sound & (ndimage.uniform_filter(size, 7) <= 1.5 * level + 1e-6)  # Edges are not grain.
    if np.count_nonzero(calm) < 32:
        calm = sound
    values, vectors = np.linalg.eigh(detail[calm].T @ detail[calm])
    white = rng.standard_normal(x.shape, F) @ (vectors * np.sqrt(np.maximum(values, 0))).T

    wanted, probe = _coarseness(detail, calm), rng.standard_normal((96, 96, 1), F)
    trials = (_detail(ndimage.gaussian_filter(probe, (blur, blur, 0))) for blur in _BLURS)
    blur = _BLURS[np.argmin([abs(_coarseness(trial, np.ones((96, 96), bool)) - wanted) for trial in trials])]
    noise = ndimage.gaussian_filter(white, (blur, blur, 0))
    noise /= np.abs(_detail(noise)).mean() + 1e-20

    weight = (~sound).astype(F)
    own = ndimage.gaussian_filter(size * weight, 3) / np.maximum(ndimage.gaussian_filter(weight, 3), 1e-6)
    return noise * np.sqrt(np.maximum(level**2 - own**2, 0))[..., None]


def _detail(x: np.ndarray) -> np.ndarray:
    return x - ndimage.gaussian_filter(x, (1.5, 1.5, 0))


def _coarseness(detail: np.ndarray, calm: np.ndarray) -> float:
    """The correlation between neighbours in a row."""
    pairs = calm[:, 1:] & calm[:, :-1]
    left, right = detail[:, :-1][pairs], detail[:, 1:][pairs]
    return float(np.vdot(left, right) / (np.vdot(left, left) + 1e-20))


def _level(size: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """The mean size of the detail in each cell's sound pixels, with a median over cells to pass over edges."""
    rows, columns = (np.arange(0, side, _CELL) for side in size.shape)
    total, count = (np.add.reduceat(np.add.reduceat(a, rows), columns, 1) for a in (size * sound, sound.astype(F)))
    cells = spread_known(total / np.maximum(count, 1), np.minimum(count / 16, 1))
    cells = ndimage.median_filter(cells, 3).repeat(_CELL, 0).repeat(_CELL, 1)
    return ndimage.uniform_filter(cells, _CELL)[: size.shape[0], : size.shape[1]]
