"""Lift a stain or a fold's shadow off a photo, and keep the detail under it.

A stain multiplies the picture (the Beer-Lambert law), so in logarithms it is a density that is subtracted: one plane,
times one colour. outline.py finds its edge, and profile.py fits the plane. Their constants were chosen on drawn stains.
On a print of one tone, tint.py first takes what colour alone gives away.
"""

import numpy as np
import skimage
from scipy import ndimage

from rankfill.engine.arrays import units
from rankfill.engine.arrays.boxes import bounds, widen
from rankfill.engine.errors import RankfillError
from rankfill.engine.retouch.outline import differences, signed_distance, stained_region
from rankfill.engine.retouch.profile import aligned, fit_profile, seam, weights_of
from rankfill.engine.retouch.tint import untinted

_FLARE = 0.02  # Of white. It is added before the logarithm, which would otherwise magnify the noise of the shadows.
_MOST_PIXELS = 150_000  # Around the stain. A larger one is measured on a reduced copy.
_BROWN = (0.55, 0.75, 1.0)  # The first guess at a stain's density in red, green and blue.
# For each round: the doubt in the stain's colour, as a share of the picture's variance, and whether to seek its edge.
_ROUNDS = ((0.05, True), (0.005, False), (0.005, True), (0.005, False))
_AROUND = 6  # Pixels beyond what was painted, for the gradients at its outline.
_FEATHER = 2.0  # Pixels over which the correction sets in, at the edge of what was painted.


def lifted(
    part: np.ndarray, painted: np.ndarray, white: float, one_tone: bool = False, nodata: float | None = None
) -> np.ndarray:
    """(H, W, C) values without the stain under an (H, W) mask. `part` must show some clean surroundings."""
    valid = units.valid_values(part, nodata)
    usable = np.ones(painted.shape, bool) if valid is None else np.all(valid, 2)
    if not (usable & ~painted).any():
        raise RankfillError("A stain is measured against what lies around it. Leave some of the picture unpainted.")
    if (inner := bounds(painted & usable)) is None:
        return part.copy()
    nearest = ... if valid is None else tuple(ndimage.distance_transform_edt(~usable, None, False, True))
    given = np.clip(part[nearest] / white, 0, 1e6).astype(np.float32)
    one_tone &= part.shape[2] == 3
    values = untinted(given, _fade(painted)) if one_tone else given.copy()
    box = widen(inner, _AROUND, painted.shape)
    values[box] += (values[box] + _FLARE) * np.expm1(_density(-np.log(values[box] + _FLARE), painted[box]))
    if one_tone:  # That density has a colour of its own.
        values = untinted(np.maximum(values, 0), _fade(painted))

    where, result = painted & usable, part.copy()
    before = part[where].astype(np.float64)
    after = np.clip(before + (values - given)[where] * white, np.minimum(before, 0), np.maximum(before, white))
    result[where] = units.to_dtype(after, part.dtype, nodata)
    return result


def _fade(painted: np.ndarray) -> np.ndarray:
    return np.minimum(ndimage.distance_transform_edt(painted) / _FEATHER, 1).astype(np.float32)


def _density(darkness: np.ndarray, painted: np.ndarray) -> np.ndarray:
    """The stain's part of the (H, W, C) negative logarithms."""
    size = [max(round(side / max(np.sqrt(painted.size / _MOST_PIXELS), 1)), 1) for side in painted.shape]
    if tuple(size) == painted.shape:
        return _by_shape(darkness, _fade(painted))
    reduced = _by_shape(
        skimage.transform.resize(darkness, size), _fade(skimage.transform.resize(painted, size, order=0))
    )
    return skimage.transform.resize(reduced, painted.shape, order=1, mode="edge")


def _by_shape(darkness: np.ndarray, fade: np.ndarray) -> np.ndarray:
    """The plane and the colour are fitted in turn."""
    channels, painted = darkness.shape[2], fade > 0
    if painted.all() or not painted.any():  # In a reduced copy.
        return np.zeros_like(darkness)
    slopes = differences(darkness)
    colour = np.array(_BROWN if channels == 3 else [1] * channels, np.float32)
    plane = np.zeros(fade.shape, np.float32)
    for doubt, seeks_edge in _ROUNDS:
        probe = _probe(slopes - differences(plane)[..., None] * colour, colour, doubt)
        slope = slopes @ probe
        if seeks_edge:
            distance = signed_distance(stained_region(darkness @ probe, painted))
        weights = weights_of(slope - differences(plane) * (not seeks_edge))
        profile = fit_profile(slope, weights, distance, fade)
        weights = weights_of(slope - differences(profile.density))
        distance = aligned(slope, weights, distance, profile)
        plane = fit_profile(slope, weights, distance, fade).density
        colour = _colour(slopes, plane, colour)
    plane += fade * seam(darkness @ probe - plane, distance, float(profile.heights.max()))
    return plane[..., None] * colour


def _probe(slopes: np.ndarray, colour: np.ndarray, doubt: float) -> np.ndarray:
    """The mix of the channels that shows a density of this colour whole, and as little of the picture as it can."""
    flat = slopes.reshape(-1, len(colour)).astype(np.float64)
    flat = flat / np.sqrt((flat**2).sum(1, keepdims=True) + 0.05**2)  # So that a few strong edges do not decide.
    covariance = flat.T @ flat / len(flat)
    mix = np.linalg.solve(covariance + (doubt * covariance.trace() + 1e-9) * np.eye(len(colour)), colour)
    return (mix / (mix @ colour + 1e-12)).astype(np.float32)


def _colour(slopes: np.ndarray, plane: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """Each channel's gradients, regressed on the plane's. With nothing to go by, the colour stays."""
    own = differences(plane)
    weighted = weights_of(np.sqrt(((slopes - own[..., None] * colour) ** 2).mean(3))) * own
    return ((np.tensordot(weighted, slopes, 3) + colour) / ((weighted * own).sum() + 1)).astype(np.float32)
