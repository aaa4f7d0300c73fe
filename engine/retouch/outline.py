"""Find a stain's edge within the area that was painted roughly over it.

Rays go inwards from the painted outline, and the edge crosses each once. Dynamic programming finds the smooth path
whose gradients are likeliest to hold one and the same step, as for an active contour (Amini, Weymouth and Jain, 1990).
"""

import numpy as np
import skimage
from PIL import Image, ImageDraw
from scipy import ndimage

_SPACING = 3  # Pixels between rays.
_DEEPEST = 60  # Pixels along a ray.
_SLANTS = np.arange(-5, 6)  # Pixels by which the edge may move in or out from one ray to the next.
_STEPS = (0.03, 0.06, 0.12, 0.24)  # The steepness of the edges that are tried, in density per pixel.
_STEP_SPREAD = 0.3  # The share by which that varies along one edge.
_BLUR, _TEXTURE = 1.0, 3.0  # Pixels over which a gradient is measured, and compared with its neighbours.
_TEXTURE_SHARE, _CALMEST = 0.4, 0.008  # A gradient's deviation: as a share of its neighbours' size, and at least.
_MOST_AGAINST = 2.5  # The most that one segment can count against an edge, which the picture may hide there.
_BENDING, _SLANTING = 0.45, 0.02  # The cost of a squared change of slant, and of a squared slant.
_LEEWAY, _PULL = 0.25, 0.5  # The share of the painted depth that is expected to be clean, and the cost of straying.


def differences(plane: np.ndarray) -> np.ndarray:
    """Forward differences down and across, along a new first axis. They are zero at the far sides."""
    steps = np.zeros((2, *plane.shape), plane.dtype)
    np.subtract(plane[1:], plane[:-1], out=steps[0, :-1])
    np.subtract(plane[:, 1:], plane[:, :-1], out=steps[1, :, :-1])
    return steps


def stained_region(density: np.ndarray, painted: np.ndarray) -> np.ndarray:
    """`density` is an (H, W) plane that the stain raises. The answer is never empty."""
    slope = [ndimage.gaussian_filter(density, _BLUR, order) for order in ((1, 0), (0, 1))]
    variance = _TEXTURE_SHARE**2 * ndimage.gaussian_filter(slope[0] ** 2 + slope[1] ** 2, _TEXTURE) + _CALMEST**2
    # The paint is continued beyond the picture's sides, where nothing is known, so that every outline is closed.
    beyond = int(_LEEWAY * min(ndimage.distance_transform_edt(painted).max(), _DEEPEST)) + 4
    closed = np.pad(np.pad(painted, beyond - 1, "edge"), 1)
    measured = [*(np.pad(each, beyond) for each in slope), np.pad(variance, beyond, constant_values=1)]
    depth = ndimage.distance_transform_edt(closed)
    margin = Image.new("1", closed.shape[::-1])
    for outline in skimage.measure.find_contours(closed, 0.5, positive_orientation="high"):
        rays = _rays(outline, min(int(depth.max()) + 1, _DEEPEST))
        edge, outer = _edge(rays, measured, depth), rays[:, 0] + 3 * (rays[:, 0] - rays[:, 1])
        for n in range(len(edge)):
            corners = np.array([outer[n - 1], outer[n], edge[n], edge[n - 1]])[:, ::-1]
            ImageDraw.Draw(margin).polygon(np.rint(corners).ravel().tolist(), fill=1)
    found = ndimage.binary_opening(closed & ~np.asarray(margin), iterations=2)[beyond:-beyond, beyond:-beyond]
    return found if found.any() else painted


def _rays(outline: np.ndarray, length: int) -> np.ndarray:
    """(rays, length, 2) rows and columns."""
    run = np.r_[0, np.hypot(*np.diff(outline, axis=0).T).cumsum()]
    places = np.linspace(0, run[-1], max(round(run[-1] / _SPACING), 4), endpoint=False)
    points = np.stack([np.interp(places, run, each) for each in outline.T], 1)
    along = ndimage.gaussian_filter1d(points, max(length / 10, 1.5), 0, order=1, mode="wrap")
    inwards = _turned(along / (np.linalg.norm(along, axis=1, keepdims=True) + 1e-9))
    starts = ndimage.gaussian_filter1d(points, 1.0, 0, mode="wrap")
    return starts[:, None] + np.arange(length)[:, None] * inwards[:, None]


def _turned(along: np.ndarray) -> np.ndarray:
    """From a direction along an outline to the one into it."""
    return along[..., ::-1] * (-1, 1)


def _edge(rays: np.ndarray, measured: list[np.ndarray], depth: np.ndarray) -> np.ndarray:
    """Where the edge crosses each ray. `measured` has the gradients down and across, and their variance."""
    count, length = rays.shape[:2]

    def at(plane: np.ndarray, points: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(plane, np.moveaxis(points, -1, 0), order=1, mode="nearest")

    # A segment ends on a ray, at some depth, and comes from the ray before with some slant.
    origins = np.arange(length)[:, None] - _SLANTS
    ends, starts = rays[:, :, None], np.roll(rays, 1, 0)[:, np.clip(origins, 0, length - 1)]
    middles, span = (starts + ends) / 2, np.linalg.norm(ends - starts, axis=3) + 1e-9
    normal = _turned(ends - starts) / span[..., None]
    down, across, noise = (at(plane, middles) for plane in measured)
    rise, size = down * normal[..., 0] + across * normal[..., 1], down**2 + across**2
    steps = np.array(_STEPS)[:, None, None, None]
    widened = noise + (_STEP_SPREAD * steps) ** 2
    # The log-likelihood ratio of a step against none, if the picture's gradients follow Student's t.
    evidence = 2 * (np.log1p(size / noise / 2) - np.log1p((size - 2 * steps * rise + steps**2) / widened / 2))
    evidence -= np.log(widened / noise)
    evidence = np.maximum(evidence, -_MOST_AGAINST) * np.minimum(span / _SPACING, 1)

    reached = at(depth, rays)
    straying = _PULL * ((np.arange(length) / (reached.max() + 5) - _LEEWAY) / 0.5) ** 2
    past_the_middle = np.maximum.accumulate(reached, 1) - reached
    costs = (straying + past_the_middle)[..., None] + _SLANTING * _SLANTS**2 - evidence
    costs[:, :, (origins < 0) | (origins >= length)] = np.inf
    overlap = count // 4  # Going round further than once lets the two ends agree.
    path = _cheapest(costs[:, np.arange(-overlap, count + overlap) % count], np.clip(origins, 0, length - 1))
    return rays[np.arange(count), path[overlap : overlap + count]]


def _cheapest(costs: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """The depth on each ray, for costs by step, ray, depth and slant (Viterbi's algorithm)."""
    bending = _BENDING * (_SLANTS[:, None] - _SLANTS) ** 2
    totals = costs.copy()
    for ray in range(1, costs.shape[1]):
        totals[:, ray] += (totals[:, ray - 1, origins] + bending).min(3)
    step, place, slant = np.unravel_index(totals[:, -1].argmin(), totals[:, -1].shape)
    path = [place]
    for ray in range(costs.shape[1] - 2, -1, -1):
        place = origins[place, slant]
        slant = (totals[step, ray, place] + bending[slant]).argmin()
        path.append(place)
    return np.array(path[::-1])


def signed_distance(region: np.ndarray) -> np.ndarray:
    """From the region's edge, in pixels, and positive inside."""
    inside, outside = ndimage.distance_transform_edt(region), ndimage.distance_transform_edt(~region)
    return ndimage.gaussian_filter(np.where(region, inside, 1 - outside).astype(np.float32), 1.0)
