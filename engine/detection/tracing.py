"""Trace the one crack, scratch or wire that a rough stroke was drawn along.

The picture is straightened along the stroke, and dynamic programming finds the unbroken path that stands out most. So
a faint stretch leaves no gap, and what branches off or runs beside the mark is not taken.
"""

from typing import NamedTuple

import numpy as np
import scipy
from scipy import ndimage

from rankfill.engine.detection.snapping import leeway

_SIDESTEPS = np.arange(-2, 3)  # Pixels that the path may move sideways for each pixel along the stroke.
_TURNING, _STRAYING = 0.12, 0.35  # The cost of a squared sidestep, and of lying at the far end of the leeway.
_GROUND = 42  # The percentile across the stroke that is the background: under the median, which a wide mark raises.
_RIM = 0.17  # The share of the mark's height at which it ends.
_SWELLING = 1.6  # How much wider than usual a stretch may be. More than that is something else that touches it.
_SHADOW = 0.3  # The share of the mark's height from which a line of the other sign beside it belongs to it.


class _Trace(NamedTuple):
    merit: float
    path: np.ndarray  # The mark's place across the strip, for each place along it.
    height: np.ndarray  # The strip's narrow things, above their background.


def traced(part: np.ndarray, line: np.ndarray, width: float) -> np.ndarray | None:
    """An (H, W) mask of the mark along a line of (row, column) points in (H, W, C) values. None if there is none."""
    with np.errstate(over="ignore", invalid="ignore"):
        brightness = part.mean(2, dtype=np.float64)
    if not (finite := np.isfinite(brightness)).any():
        return None
    brightness = np.where(finite, brightness, np.median(brightness[finite]))
    reach = round(width / 2) + leeway(width)
    centres, normals = _steadied(line, width)
    offsets = np.arange(-2 * reach, 2 * reach + 1)
    places = centres[:, None] + offsets[:, None] * normals[:, None]
    strip = ndimage.map_coordinates(brightness, np.moveaxis(places, 2, 0), order=1, mode="nearest")
    strip = ndimage.gaussian_filter(strip, (1.0, 0.5))
    if np.ptp(strip) <= 1e-9 * np.abs(strip).max():
        return None
    sides = (side - ndimage.percentile_filter(side, _GROUND, (1, 2 * reach + 1)) for side in (strip, -strip))
    traces = [_trace(height, offsets, reach) for height in sides]
    trace = max(traces, key=lambda each: each.merit)
    if trace.merit <= 0:
        return None
    low, high = _sides(trace, reach, round(width))
    margin = max(1.0, width / 12) + 0.5

    # Each pixel near the stroke belongs to the nearest place on the path.
    along = np.arange(len(centres))
    path = places[along, trace.path]
    pixels = np.argwhere(_near(path, brightness.shape, reach + margin))
    nearest = scipy.spatial.KDTree(path).query(pixels)[1]
    away = pixels - path[nearest]
    limit = np.where((away * normals[nearest]).sum(1) > 0, high[nearest], low[nearest]) + margin
    mask = np.zeros(brightness.shape, bool)
    mask[tuple(pixels[np.hypot(*away.T) <= limit].T)] = True
    return mask


def _near(path: np.ndarray, shape: tuple[int, ...], reach: float) -> np.ndarray:
    on_path = np.zeros(shape, bool)
    on_path[tuple(np.clip(np.rint(path), 0, np.subtract(shape, 1)).astype(np.intp).T)] = True
    return ndimage.maximum_filter(on_path, 2 * int(reach + 1) + 1)


def _steadied(line: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Points a pixel apart along the line, without the hand's tremble, and the direction across it at each."""
    run = np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()]
    points = np.stack([np.interp(np.linspace(0, run[-1], int(run[-1]) + 2), run, each) for each in line.T], 1)
    smoothing = max(width / 2, 2.0)
    more = int(4 * smoothing) + 1
    continued = np.pad(points, ((more, more), (0, 0)), "reflect", reflect_type="odd")
    centres, along = (ndimage.gaussian_filter1d(continued, smoothing, 0, order)[more:-more] for order in (0, 1))
    return centres, along[:, ::-1] * (1, -1) / (np.linalg.norm(along, axis=1, keepdims=True) + 1e-9)


def _trace(height: np.ndarray, offsets: np.ndarray, reach: int) -> _Trace:
    """Viterbi's algorithm. Heights saturate, so that a short, strong thing does not outweigh a long, faint one."""
    within = np.abs(offsets) <= reach
    usual = float(np.median(np.abs(height[:, within]).max(1))) + 1e-3 * float(np.abs(height).max()) + 1e-300
    totals = np.where(within, np.tanh(height / usual) - _STRAYING * (offsets / reach) ** 2, -np.inf)
    origins = np.clip(np.arange(len(offsets))[:, None] + _SIDESTEPS, 0, len(offsets) - 1)
    turning = _TURNING * _SIDESTEPS**2
    for place in range(1, len(totals)):
        totals[place] += (totals[place - 1, origins] - turning).max(1)
    path = [totals[-1].argmax()]
    for before in totals[-2::-1]:
        path.append(origins[path[-1], (before[origins[path[-1]]] - turning).argmax()])
    return _Trace(float(totals[-1].max()), np.array(path[::-1]), height)


def _sides(trace: _Trace, reach: int, width: int) -> list[np.ndarray]:
    """How many pixels the mark reaches on either side of its path, at each place along it."""
    rows, stretch, found = np.arange(len(trace.path))[:, None], 4 * width + 1, []
    for sign in (-1, 1):
        profile = trace.height[rows, trace.path[:, None] + sign * np.arange(reach + 1)]
        usual = ndimage.median_filter(profile, (stretch, 1), mode="reflect")
        own, typical = (
            np.cumprod(each[:, 1:] > _RIM * np.maximum(each[:, :1], usual[:, :1]), 1).sum(1)
            for each in (profile, usual)
        )
        # A crack's raised lip casts a shadow, which keeps beside it all along.
        beyond = np.arange(1, reach + 1) - typical[:, None]
        shadowed = (usual[:, 1:] < -_SHADOW * np.abs(usual[:, :1])) & (beyond > 0)
        shadow = np.cumprod(shadowed | (beyond <= 1), 1).sum(1)
        typical = np.where((shadowed & (beyond <= 2)).any(1), shadow, typical)
        found.append(ndimage.maximum_filter1d(np.clip(own, typical, _SWELLING * typical + 1), 3))
    return found
