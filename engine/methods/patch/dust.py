"""Find specks and hairs: small blobs, in every channel, that have nothing like them close by."""

import numpy as np
from scipy import ndimage

_FAINTEST = 0.07  # Of the picture's span.
_HAIR = 8  # A hair is at most this many times as long as the widest speck.
_CLUTTER = 14  # Pixels around a blob in which others like it would make it text or texture.
_AROUND = np.ones((3, 3), bool)


def reach(size: int) -> int:
    """How far around a tile `find_dust` has to see."""
    return (_HAIR + 2) * size + _CLUTTER


def find_dust(x: np.ndarray, known: np.ndarray, size: int, sensitivity: float) -> np.ndarray:
    """An (H, W) mask of the dark blobs at most `size` wide. `x` is in spans and has its holes filled; `known` is 2-D."""
    side, planes = size + 1 | 1, np.moveaxis(x, 2, 0)
    brightness = sum(planes) / len(planes)
    depth = ndimage.grey_closing(brightness, side) - brightness
    peak = ndimage.maximum_filter(depth, 5)
    labels, count = ndimage.label((depth > 0.4 * peak) & (peak > _FAINTEST / sensitivity), _AROUND)
    dust = np.zeros(depth.shape, bool)
    if not count:
        return dust

    # A quick test first: beyond its rim, nothing next to a blob is nearly as deep.
    inside = labels > 0
    owners, rims = labels[inside], ndimage.maximum_filter(labels, 3) > 0
    heights, beside = np.zeros(count + 1, np.float32), np.zeros(count + 1, np.float32)
    np.maximum.at(heights, owners, depth[inside])
    np.maximum.at(beside, owners, ndimage.maximum_filter(np.where(rims, 0, depth), 5)[inside])
    likely = (beside < 0.5 * sensitivity * heights) & (np.bincount(owners, minlength=count + 1) <= 3 * _HAIR * size)
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if likely[number] and max(part.stop - part.start for part in box) <= _HAIR * size:
            around = tuple(slice(max(0, part.start - _CLUTTER), part.stop + _CLUTTER) for part in box)
            blob = labels[around] == number
            if (blob & known[around]).any():
                dust[around] |= _speck(x[around], brightness[around], depth[around], blob, sensitivity)
    return dust & known


def _speck(x: np.ndarray, brightness: np.ndarray, depth: np.ndarray, blob: np.ndarray, sensitivity: float) -> np.ndarray:
    """The blob with its soft rim if it is dust, or else nothing."""
    nothing, height = np.zeros_like(blob), depth[blob].max()
    distance = ndimage.distance_transform_cdt(~blob)
    ring, rest = (distance >= 2) & (distance <= 3), distance >= 2
    if ring.sum() < 8:
        return nothing
    drops = np.median(x[ring], 0) - x[blob].min(0)
    low, middle = np.quantile(brightness[ring], [0.1, 0.5])
    stands_out = (low - brightness[blob].min()) * sensitivity > 0.5 * (middle - brightness[blob].min())
    crowded = (depth[rest] > 0.45 * height).mean() > 0.035 * sensitivity
    ragged = np.quantile(depth[ring], 0.9) > 0.25 * sensitivity * height
    if drops.min() < 0.1 * drops.max() or not stands_out or crowded or ragged:
        return nothing
    return blob | ((distance == 1) & (depth > max(0.08 * height, 1.5 * np.median(depth[ring]))))
