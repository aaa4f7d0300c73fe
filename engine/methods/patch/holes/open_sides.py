"""Close a hole that runs off the picture, so that its fill is held on every side."""

import numpy as np
from scipy import ndimage

_RIM_SAMPLES, _CELL = 200, 4  # Pixels of the hole's rim that are asked; and the side of a cell with one answer.
_FALL = 4  # A rim pixel's weight falls with this power of its distance.


def close_open_sides(x: np.ndarray, hole: np.ndarray, unknown: np.ndarray, depth: float) -> np.ndarray:
    """Give a band along the picture's edge the weighted median of the hole's rim, in place. Returns that band.

    A mean of sky and coat would be a grey that neither has, and would be matched by anything.
    """
    edge, side = hole.copy(), int(depth / 2) + 2
    edge[1:-1, 1:-1] = False
    if not edge.any():
        return edge
    band = hole & ndimage.maximum_filter(edge, side) & ~ndimage.maximum_filter(~unknown, side)
    rim = np.argwhere(ndimage.maximum_filter(hole, 7) & ~unknown)
    if not len(rim) or not band.any():
        return np.zeros_like(hole)
    rim = rim[:: len(rim) // _RIM_SAMPLES + 1]
    rim = rim[np.argsort(x[tuple(rim.T)].mean(1), kind="stable")]
    cells, which = np.unique(np.argwhere(band) // _CELL, axis=0, return_inverse=True)
    weights = np.cumsum((np.linalg.norm(cells[:, None] * _CELL - rim, axis=2) + 1) ** -_FALL, 1)
    x[band] = x[tuple(rim[np.argmax(weights >= weights[:, -1:] / 2, 1)[which.ravel()]].T)]
    return band
