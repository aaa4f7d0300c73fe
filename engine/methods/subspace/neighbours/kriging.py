"""What the other bands fail to predict in a band is often alike in adjacent pixels, so it is carried into the holes."""

import numpy as np

from rankfill.engine.methods.subspace.bands import F

_OFFSETS = np.array([(0, -1), (0, 1), (-1, 0), (1, 0)])
_ROWS = 64  # That the correlations are measured on.
_TAME = 4  # Times the mean size of a band's residuals. A few wild ones must not decide its correlations.
_CHANCE = 3  # Standard errors, by which a correlation is drawn towards zero.
_NUGGET = 0.05  # Steadies the weights where the residuals are very smooth.


def carry_residuals(x: np.ndarray, residuals: np.ndarray, used: np.ndarray, holes: np.ndarray) -> None:
    """Add to `x` in the holes the simple kriging of the residuals that are `used` beside them. All are (H, W, C)."""
    places = np.flatnonzero(holes)
    if min(x.shape[:2]) < 3 or not len(places):
        return
    rows, columns, bands = np.unravel_index(places, x.shape)
    beside, patterns = np.zeros((len(_OFFSETS), len(places)), F), np.zeros(len(places), np.intp)
    for number, (down, across) in enumerate(_OFFSETS):
        inside = (
            (rows + down >= 0) & (rows + down < x.shape[0]) & (columns + across >= 0) & (columns + across < x.shape[1])
        )
        at = places + inside * ((down * x.shape[1] + across) * x.shape[2])
        there = used.reshape(-1)[at] & inside
        beside[number] = residuals.reshape(-1)[at] * there
        patterns += there * 2**number
    x[rows, columns, bands] += np.einsum("ij,ji->i", _weights(residuals, used)[bands, patterns], beside)


def _weights(residuals: np.ndarray, used: np.ndarray) -> np.ndarray:
    """As (bands, patterns, neighbours). Bit n of a pattern says whether neighbour n is there."""
    correlations = _correlations(residuals, used)
    apart = np.abs(_OFFSETS[:, None] - _OFFSETS)
    among, towards = correlations[:, apart[..., 0], apart[..., 1]], correlations[:, *np.abs(_OFFSETS).T]
    # Correlations that were measured on different pairs need not be consistent.
    least = np.linalg.eigvalsh(among - towards[:, :, None] * towards[:, None])[:, :1, None]
    there = np.arange(2 ** len(_OFFSETS))[:, None] >> np.arange(len(_OFFSETS)) & 1
    among = among + (_NUGGET + np.maximum(-least, 0)) * np.eye(len(_OFFSETS))
    systems = np.where(there[:, :, None] & there[:, None], among[:, None], np.eye(len(_OFFSETS)))
    return np.linalg.solve(systems, (towards[:, None] * there)[..., None])[..., 0].astype(F)


def _correlations(residuals: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Of each band, by the distance down and across, up to two steps in all."""
    height, width, bands = residuals.shape
    tops = np.arange(0, height - 2, max(1, height // _ROWS))
    seen = [used[tops + down].astype(F) for down in range(3)]
    values = [residuals[tops + down] * seen[down] for down in range(3)]
    limit = _TAME * np.abs(values[0]).sum((0, 1)) / np.maximum(seen[0].sum((0, 1)), 1)
    values = [np.clip(each, -limit, limit) for each in values]
    covariances, counts = np.zeros((2, bands, 3, 3))
    for down, across in (0, 0), (0, 1), (0, 2), (1, 0), (2, 0), (1, 1):
        for table, each in ((covariances, values), (counts, seen)):
            table[:, down, across] = np.einsum("ijk,ijk->k", each[0][:, : width - across], each[down][:, across:])
    covariances /= np.maximum(counts, 1)
    correlations = np.clip(covariances / (covariances[:, :1, :1] + 1e-20), -1, 1)
    correlations *= np.maximum(0, 1 - _CHANCE**2 / (counts * correlations**2 + 1e-9))
    correlations[:, 0, 0] = 1
    return correlations
