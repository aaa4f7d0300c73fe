"""Dust and scratches from a film scanner's infrared channel.

Dirt stops infrared, and a colour film's dyes let nearly all of it through. The little that they stop shows as a ghost
of the picture. Densities add, so all the work is done in logarithms, where a difference of 0.01 is 1% of the light.
"""

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.masks import grown
from rankfill.engine.arrays.raster import as_cube
from rankfill.engine.arrays.statistics import MEDIAN_SIZE
from rankfill.engine.errors import RankfillError

_SAMPLE = 200_000  # Pixels, to fit the ghost on.
_DARKEST = 0.01  # Of the brightest value. The logarithm of anything darker is mostly noise.
_OPAQUE = 0.2  # Of the clear film's infrared. The holder is darker.
_HOLDER_LENGTH = 0.4  # Of the picture's side. No hair is that straight, and no scratch that opaque.
_HOLDER_BLUR = 0.004  # Of that side: how far the holder's shadow reaches into the film.
_SILVER = 0.45  # The ghost's contrast over the picture's. Dyes give 0.1, Kodachrome's up to 0.3, and silver about 1.
_CELL, _CELLS_ACROSS = 16, 9  # The lamp is taken to be even over this many cells of this many pixels.
_SURE, _RIM = 5.5, 3.0  # Deviations of the noise. Chance gives one sure pixel in fifty million.
_FAINTEST = 0.015  # With less noise than that, what is left of the ghost would pass for dust.
_GHOST_EDGE = 0.5  # Of the ghost's local range: infrared is focused differently, so edges do not cancel exactly.


def infrared_mask(data: np.ndarray, infrared: np.ndarray) -> np.ndarray:
    """(H, W): where the infrared is darker than the film's dyes and its own noise explain."""
    film = _film(infrared)
    ghost, residual = _take_off_ghost(as_cube(data), infrared, film)
    residual -= _lamp(residual, film)
    residual *= film
    smooth = ndimage.gaussian_filter(residual, 1.0)  # It shows a faint, wide speck; a sharp one shows best as it is.
    edges = _GHOST_EDGE * ndimage.morphological_gradient(ghost, 3)
    noise, smooth_noise = (
        float(np.median(np.abs(memory.sample_of(each, _SAMPLE)[memory.sample_of(film, _SAMPLE)]))) / MEDIAN_SIZE
        for each in (residual, smooth)
    )
    sure = residual + edges < -max(_SURE * noise, _FAINTEST)
    # Smoothing also spreads a strong speck, so only what is near its local depth counts.
    sure |= smooth + edges < np.minimum(ndimage.minimum_filter(smooth, 5) / 3, -max(_SURE * smooth_noise, _FAINTEST))
    rim = residual + edges < -max(_RIM * noise, _FAINTEST)
    return grown(ndimage.binary_propagation(sure, mask=rim | sure)[..., None], 1)[..., 0] & film


def _film(infrared: np.ndarray) -> np.ndarray:
    """All but the holder, which is opaque along much of a row or a column, with all that is joined to it."""
    opaque = ~(infrared > _OPAQUE * np.nanquantile(memory.sample_of(infrared, _SAMPLE).astype(float), 0.9))
    seeds = np.zeros_like(opaque)
    for lines, found in ((opaque, seeds), (opaque.T, seeds.T)):
        found |= lines & (lines.mean(1, keepdims=True) > _HOLDER_LENGTH)
    if not seeds.any():
        return ~seeds
    holder = ndimage.binary_propagation(seeds, mask=opaque)
    film = ~grown(holder[..., None], 2 + round(_HOLDER_BLUR * min(holder.shape)))[..., 0]
    if not memory.sample_of(film, _SAMPLE).any():
        raise RankfillError("The infrared channel is black, so it shows no dust. Scan again, or use Find damage.")
    return film


def _take_off_ghost(cube: np.ndarray, infrared: np.ndarray, film: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The picture's ghost, by a regression that leaves the dust out; and the infrared without it or the lamp."""
    step = max(1, round((infrared.size / _SAMPLE) ** 0.5))
    sample = np.s_[::step, ::step]
    floors = [_DARKEST * float(np.nanmax(each[sample])) or 1.0 for each in (cube, infrared)]

    def terms(part: tuple[slice, slice]) -> tuple[np.ndarray, np.ndarray]:
        dyes, seen = (
            np.log(np.fmax(each[part].astype(np.float32) / np.float32(floor), 1))
            for each, floor in zip((cube, infrared), floors, strict=True)
        )
        return np.dstack([np.ones_like(seen), dyes, _DARKEST * np.exp(dyes)]), seen

    design, seen = (each[film[sample]] for each in terms(sample))
    # The lamp's unevenness is fitted too, or a picture that is brighter on one side would take the blame for it.
    y, x = (step * places / side for places, side in zip(np.nonzero(film[sample]), film.shape, strict=True))
    with_lamp, clean = np.column_stack([design, *_lamp_terms(y, x)]), seen >= np.quantile(seen, 0.05)
    for _ in range(6):
        fitted = np.linalg.lstsq(with_lamp[clean], seen[clean], rcond=1e-5)[0]
        gaps = np.abs(seen - with_lamp @ fitted)
        clean = gaps <= 4 * np.median(gaps) + 1e-4
    weights = fitted[: design.shape[1]].astype(np.float32)
    _refuse_silver(design[:, 1 : 1 + cube.shape[2]].mean(1), design @ weights)

    ghost, residual = np.empty((2, *infrared.shape), np.float32)
    for rows in memory.strips(cube.shape):
        design, seen = terms((rows, slice(None)))
        ghost[rows] = design @ weights
        lamp = _lamp_terms(*np.ix_(np.arange(len(film))[rows] / len(film), np.arange(film.shape[1]) / film.shape[1]))
        residual[rows] = (
            seen - ghost[rows] - sum(w * term for w, term in zip(fitted[len(weights) :], lamp, strict=True))
        )
    return ghost, residual


def _lamp_terms(y: np.ndarray, x: np.ndarray) -> list[np.ndarray]:
    """A quadratic's, at places from 0 to 1."""
    return [x, y, x * x, x * y, y * y]


def _refuse_silver(picture: np.ndarray, ghost: np.ndarray) -> None:
    contrast, ghost_contrast = (float(np.ptp(np.quantile(each, [0.1, 0.9]))) for each in (picture, ghost))
    if ghost_contrast > max(_SILVER * contrast, 0.1):
        raise RankfillError(
            "The infrared channel shows the picture itself, so it cannot tell dust from detail. The silver in "
            "black-and-white film stops infrared as dust does. Use Find damage, or --find-damage."
        )


def _lamp(residual: np.ndarray, film: np.ndarray) -> np.ndarray:
    """What still changes slowly across the film."""
    cells = np.ix_(*(np.minimum(np.arange(0, side, _CELL) + _CELL // 2, side - 1) for side in film.shape))
    nearest = ndimage.distance_transform_edt(~film[cells], return_distances=False, return_indices=True)
    coarse = ndimage.median_filter(residual[cells][tuple(nearest)], _CELLS_ACROSS, mode="nearest")
    fine = coarse.repeat(_CELL, 0).repeat(_CELL, 1)[: residual.shape[0], : residual.shape[1]]
    return ndimage.uniform_filter(fine, _CELL)
