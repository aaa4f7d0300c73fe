"""Carry what lies along a line across a hole: the cross-sections at its two ends, blended from one to the other."""

import numpy as np
from scipy import ndimage

_STRETCH = 6  # Pixels along the line, beyond the hole, that give a cross-section.


def along_line(
    x: np.ndarray, known: np.ndarray, hole: np.ndarray, path: np.ndarray, reach: float
) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
    """The hole's pixels within reach of a path of (row, column) points, and their values. `known` is (H, W).

    The path is taken to go straight on from its ends. Pixels that it does not join to anything known are left out.
    """
    lengths = np.r_[0, np.hypot(*np.diff(path, axis=0).T).cumsum()]
    steps = np.arange(0, lengths[-1] + 0.25, 0.5)
    if len(steps) < 4:
        return (np.zeros(0, np.intp), np.zeros(0, np.intp)), np.zeros((0, x.shape[2]))
    middle = np.stack([np.interp(steps, lengths, each) for each in path.T], 1)
    middle = np.pad(middle, ((4 * _STRETCH,) * 2, (0, 0)), "reflect", reflect_type="odd")
    tangents = ndimage.gaussian_filter1d(np.gradient(middle, axis=0), 8, 0)
    normals = tangents[:, ::-1] * (1, -1) / (np.hypot(*tangents.T)[:, None] + 1e-9)
    places = middle[:, None] + np.arange(-reach, reach + 0.25, 0.5)[:, None] * normals[:, None]
    at = np.moveaxis(places, 2, 0)
    seen = ndimage.map_coordinates(known.astype(np.float32), at, order=1) > 0.999
    strip = np.stack(
        [ndimage.map_coordinates(np.where(known, x[..., c], 0), at, float, 1) for c in range(x.shape[2])], 2
    )

    weights = ndimage.uniform_filter1d(seen * 1.0, 2 * _STRETCH, 0)
    means = ndimage.uniform_filter1d(strip * seen[..., None], 2 * _STRETCH, 0) / np.maximum(weights, 1e-9)[..., None]
    numbers = np.arange(len(middle))
    for column in np.flatnonzero(seen.any(0)):
        ends = seen[:, column]
        for channel in range(x.shape[2]):
            strip[:, column, channel] = np.interp(numbers, numbers[ends], means[ends, column, channel])

    rows, columns = np.rint(at).astype(np.intp)
    inside = (rows >= 0) & (rows < len(x)) & (columns >= 0) & (columns < x.shape[1]) & seen.any(0)
    inside[inside] = hole[rows[inside], columns[inside]]
    pixels, which = np.unique((rows * x.shape[1] + columns)[inside], return_inverse=True)
    values = np.stack([np.bincount(which, each) for each in strip[inside].T], 1) / np.bincount(which)[:, None]
    return np.divmod(pixels, x.shape[1]), values
