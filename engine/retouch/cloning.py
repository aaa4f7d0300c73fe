"""The clone brush: lay a turned or mirrored copy of one part of a picture over another."""

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays import units
from rankfill.engine.methods.groups.smooth import spread_known

_TONE_BLUR = 2.0  # Pixels over which the tone is compared, around the stroke.


def copied(source: np.ndarray, places: np.ndarray, nodata: float | None) -> tuple[np.ndarray, np.ndarray]:
    """The values of an (H, W, C) source at (2, h, w) rows and columns, and where it has any."""
    valid = units.valid_values(source, nodata)
    known = np.ones(source.shape[:2], bool) if valid is None else np.all(valid, 2)
    within = ndimage.map_coordinates(known.astype(np.float32), places, order=1, mode="grid-constant") > 0.999
    if not within.any():
        return np.zeros((*places.shape[1:], source.shape[2])), within
    if not known.all():  # A cubic reaches further than its nearest four values.
        source = source[tuple(ndimage.distance_transform_edt(~known, None, False, True))]
    order = 0 if np.abs(places - np.rint(places)).max() < 1e-6 else 3  # Whole steps copy the values exactly.
    planes = np.moveaxis(source, 2, 0).astype(np.float64)
    return np.stack([ndimage.map_coordinates(each, places, order=order, mode="nearest") for each in planes], 2), within


def in_tone(copy: np.ndarray, part: np.ndarray, around: np.ndarray) -> np.ndarray:
    """The copy, with its difference from the picture `around` the stroke spread inwards (Pérez and others, 2003)."""
    weight = around[..., None].astype(np.float32)
    gap = np.where(around[..., None], part, copy) - copy
    total, support = (ndimage.gaussian_filter(each, (_TONE_BLUR, _TONE_BLUR, 0)) for each in (gap, weight))
    return copy + spread_known(total / np.maximum(support, 1e-3), weight)


def coverage(painted: np.ndarray, feather: float) -> np.ndarray:
    """From 0 at the edge of an (H, W) stroke to 1 at `feather` pixels inside it, as a smooth step."""
    if not feather or painted.all():
        return painted.astype(np.float64)
    ramp = np.clip((ndimage.distance_transform_edt(painted) - 0.5) / feather, 0, 1)
    return ramp**2 * (3 - 2 * ramp)
