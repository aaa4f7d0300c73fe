"""Tell the nodata around a map-projected scene from the gaps inside it."""

import numpy as np
from scipy import ndimage

_BAY = 31  # Pixels. Landsat 7's wedges, which also reach the scene's edge, are up to 14 wide.


def collar(empty: np.ndarray) -> np.ndarray:
    """The empty pixels that lie outside the others' convex hull, or in a wide bay that opens on the picture's edge."""
    rows = np.flatnonzero(~empty.all(1))
    outside, columns = np.ones(empty.shape, bool), np.arange(empty.shape[1])
    if len(rows):
        first, from_end = (_convex(rows, each.argmin(1)[rows]) for each in (empty, empty[:, ::-1]))
        outside[rows[0] : rows[-1] + 1] = (columns < first[:, None]) | (columns[::-1] < from_end[:, None])
    labels, count = ndimage.label(ndimage.maximum_filter(ndimage.minimum_filter(empty, _BAY), _BAY))
    is_bay = np.zeros(count + 1, bool)
    is_bay[np.r_[labels[0], labels[-1], labels[:, 0], labels[:, -1], labels[outside]]] = True
    is_bay[0] = False
    # The hull takes in the notches of a slanting edge's staircase.
    return ndimage.maximum_filter(outside | is_bay[labels], 3) & empty


def _convex(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The greatest convex function under these points, at every row from the first to the last (Andrew's chain)."""
    chain: list[tuple[int, int]] = []
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        while len(chain) > 1:
            (r0, c0), (r1, c1) = chain[-2:]
            if (c1 - c0) * (row - r0) < (column - c0) * (r1 - r0):
                break
            chain.pop()
        chain.append((row, column))
    return np.interp(np.arange(rows[0], rows[-1] + 1), *np.transpose(chain))
