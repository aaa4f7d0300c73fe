"""A stain's density as a profile across its edge, which changes slowly along that edge.

The picture's gradients are independent of the stain's, so along the whole edge they average out. The profile is fitted
to the gradients by reweighted least squares, in which calm parts of the picture count most.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.statistics import sample_rows
from rankfill.engine.retouch.outline import differences

_KNOTS = np.array([-24, -14, -8, -5, -3, -2, -1, 0, 1, 2, 3, 4.5, 6.5, 9, 13, 20, 32], np.float32)  # Pixels inwards.
_EDGE_RISE, _FAR_RISE, _EDGE_WIDTH = 0.1, 0.01, 5.0  # The prior deviation of a rise between knots; where it halves.
_SHARP, _SOFT = (
    3.0,
    0.4,
)  # Pixels that a sharp edge takes each way; the steepness beyond them of a soft one, as a share.
_VARYING = 0.15  # The prior deviation of a rise's changes along the edge, as a share of its own.
_CALMEST = 0.008  # The least deviation that a gradient of the picture is credited with.
_REDUNDANCY = 10.0  # Neighbouring gradients are not independent: this many count as one.
_MOST_FITTED = 20_000  # Gradients.
_SHIFTS = np.arange(-3, 3.1, 0.75, dtype=np.float32)  # Pixels by which the edge may move in one round.
_STIFFNESS = 3.0  # Pixels along the edge that move together.
_STRETCH = 2 * np.pi * _STIFFNESS**2  # The pixels that such a stretch has.
_SEAM, _SEAM_SHARE = 2.5, 0.04  # Pixels on each side of the edge that keep an error, and its share of the height.


class Profile(NamedTuple):
    density: np.ndarray  # (H, W).
    heights: np.ndarray  # At each knot, on average along the edge.


def weights_of(residual: np.ndarray) -> np.ndarray:
    """The inverse variance of each of (2, H, W) gradients, from their size and their neighbours'."""
    squares = residual**2
    return 1 / (ndimage.gaussian_filter(squares, (0, 1.5, 1.5)) + squares / 2 + _CALMEST**2)


def fit_profile(slope: np.ndarray, weights: np.ndarray, distance: np.ndarray, fade: np.ndarray) -> Profile:
    """`slope` has the measured gradients. `fade` is 0 where there can be no stain, and rises to 1."""
    shape, modes = distance.shape, _modes(distance, fade > 0)
    flat = np.flatnonzero(np.abs(differences(fade)) + (fade > 0) > 0)
    near = np.abs(distance.ravel()[flat % distance.size]) < 2 * _EDGE_WIDTH
    parts = [(group, group[sample_rows(len(group), _MOST_FITTED // 2)]) for group in (flat[near], flat[~near])]
    chosen = np.concatenate([taken for _, taken in parts])
    stands_for = np.concatenate([np.full(len(taken), len(group) / max(len(taken), 1)) for group, taken in parts])
    axis, rows, columns = np.unravel_index(chosen, slope.shape)
    beyond = np.minimum(rows + 1 - axis, shape[0] - 1), np.minimum(columns + axis, shape[1] - 1)

    def basis(at: tuple[np.ndarray, ...]) -> np.ndarray:
        ramps = np.clip((distance[at][:, None] - _KNOTS[:-1]) / np.diff(_KNOTS), 0, 1) * fade[at][:, None]
        return (modes[at][:, :, None] * ramps[:, None]).reshape(len(ramps), -1)

    design = basis(beyond) - basis((rows, columns))
    weighted = design.T * (weights.ravel()[chosen] * stands_for / _REDUNDANCY).astype(np.float32)
    normal, observed = weighted @ design, weighted @ slope.ravel()[chosen]
    middles = (_KNOTS[1:] + _KNOTS[:-1]) / 2

    def solved(deviation: np.ndarray) -> np.ndarray:
        prior = np.outer([1] + [_VARYING] * (modes.shape[2] - 1), deviation).ravel()
        return np.linalg.solve(normal + np.diag(prior**-2.0), observed)

    # An edge that is sharp has no wide skirt: a slope further out is then the picture's own shading.
    deviation = _FAR_RISE + _EDGE_RISE / (1 + (middles / _EDGE_WIDTH) ** 2)
    at_edge = np.abs(middles) < _SHARP
    steepness = np.abs(solved(deviation)[: len(middles)]) / np.diff(_KNOTS)
    skirt = steepness[(middles < 0) & ~at_edge][-2:].mean() / (steepness[at_edge].max() + 1e-9)
    narrowing = np.clip(skirt / _SOFT, 0.3, 1) ** 2
    rises = solved(deviation * np.where(at_edge, 1, np.where(middles < 0, narrowing, narrowing**0.25)))
    heights = np.pad(rises.reshape(modes.shape[2], -1).cumsum(1), ((0, 0), (1, 0)))
    density = sum(modes[..., n] * np.interp(distance, _KNOTS, each) for n, each in enumerate(heights)) * fade
    return Profile(density.astype(np.float32), heights[0])


def _modes(distance: np.ndarray, painted: np.ndarray) -> np.ndarray:
    """(H, W, 7) ways to vary along the edge: not at all, with the side that it faces, and with the place."""
    facing = differences(ndimage.gaussian_filter(distance, 4.0))
    places = np.indices(distance.shape, np.float32)
    centred = places - places[:, painted].mean(1)[:, None, None]
    y, x = np.tanh(centred / (2 * np.sqrt((centred[:, painted] ** 2).sum(0).mean()) + 1)) * 2
    return np.stack([np.ones_like(y), *facing, y, x, x * y, (x * x - y * y) / 2], 2)


def aligned(slope: np.ndarray, weights: np.ndarray, distance: np.ndarray, profile: Profile) -> np.ndarray:
    """The distance from an edge that has moved, stretch by stretch, to where the profile fits best."""
    unmoved = np.interp(distance, _KNOTS, profile.heights)
    costs = []
    for shift in _SHIFTS:
        moved = profile.density + np.interp(distance + shift, _KNOTS, profile.heights) - unmoved
        misfit = np.log1p(weights * (slope - differences(moved.astype(np.float32))) ** 2).sum(0)
        costs.append(ndimage.gaussian_filter(misfit, _STIFFNESS) * _STRETCH)
    odds = np.exp(np.min(costs, 0) - costs)
    shift = np.tensordot(_SHIFTS, odds, 1) / odds.sum(0)
    on_edge = np.exp(-0.5 * (distance / 1.5) ** 2)
    spread, support = (ndimage.gaussian_filter(each, 2.5) for each in (shift * on_edge, on_edge))
    return distance + spread / (support + 0.002)


def seam(residual: np.ndarray, distance: np.ndarray, height: float) -> np.ndarray:
    """What a profile of this height has left along the edge. It is taken only where the picture is calm."""
    band = np.clip(_SEAM + 1 - np.abs(distance - 0.5), 0, 1)
    beside = 1 - band
    support = ndimage.gaussian_filter(beside, 2.0) + 1e-6
    residual = ndimage.gaussian_filter(residual, 0.6)
    excess = residual - ndimage.gaussian_filter(residual * beside, 2.0) / support
    texture = ndimage.gaussian_filter(excess**2 * beside, 2.0) / support
    expected = (_SEAM_SHARE * height) ** 2 + 1e-12
    return band * excess * expected / (expected + texture + (excess / 8) ** 2)
