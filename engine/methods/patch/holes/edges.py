"""Find the straight edges that cross a hole. Sun, Yuan, Jia and Shum (2005) fill along such lines first."""

import numpy as np
from scipy import ndimage

_AWAY = 6  # Pixels outside the hole at which edges are looked for.
_COHERENT, _STRONG = 0.55, 0.01  # Of the structure tensor; and the slope, in spans for each pixel.
_MOST_POINTS, _MOST_LINES = 500, 12
_AIM = np.radians(12)  # How far an edge's own direction may be from the line to the other end.
_BEYOND, _ACROSS = 36, 5  # Pixels for which it has to go on at both ends, and its cross-section's half width.
_UNSTEADY, _BALANCED = 1.5, 0.3  # The weight of its slope's variation; and the least ratio of that at the two ends.
_ALIKE = 0.45  # The share of the variance there that one cross-section may leave unexplained.


def straight_edges(x: np.ndarray, hole: np.ndarray, unknown: np.ndarray) -> list[np.ndarray]:
    """Each as its two ends, in rows and columns, the surest last."""
    brightness, sound = x.mean(2), ~ndimage.maximum_filter(unknown, 3)
    down, across = (each * sound for each in np.gradient(brightness))
    yy, xy, xx = (ndimage.gaussian_filter(each, 2.5) for each in (down**2, down * across, across**2))
    directed = np.hypot(xx - yy, 2 * xy)
    rim = ndimage.maximum_filter(hole, 2 * _AWAY + 1) & ~ndimage.maximum_filter(hole, 2 * _AWAY - 1) & sound
    points = np.argwhere(rim & (directed > _COHERENT * (xx + yy)) & (directed > _STRONG**2))
    points = points[np.argsort(-directed[tuple(points.T)], kind="stable")[:_MOST_POINTS]]
    normals = (np.arctan2(2 * xy, xx - yy) / 2)[tuple(points.T)]

    first, second = np.triu_indices(len(points), 1)
    spans = points[second] - points[first]
    angles, lengths = np.arctan2(*spans.T), np.hypot(*spans.T)
    aimed = np.maximum(*(np.abs(np.cos(angles - normals[each])) for each in (first, second))) < np.sin(_AIM)
    aimed &= hole[tuple(((points[first] + points[second]) // 2).T)]
    ends, directions = np.stack([points[first], points[second]], 1)[aimed], (spans / lengths[:, None])[aimed]
    if not len(ends):
        return []

    outward = np.arange(0, _BEYOND, 3)[:, None] * np.array([-1, 1])[:, None, None]
    middles = ends[:, :, None] + outward * directions[:, None, None]
    sideways = np.arange(-_ACROSS, _ACROSS + 1)[:, None] * (directions[:, ::-1] * (1, -1))[:, None]
    at = np.moveaxis(middles.reshape(len(ends), -1, 1, 2) + sideways[:, None], 3, 0)
    sections = ndimage.map_coordinates(brightness, at, order=1, mode="nearest")
    seen = ndimage.map_coordinates(sound, at.round(), order=0).mean((1, 2))
    sections -= sections.mean(2, keepdims=True)
    misfits = sections.var(1).mean(1) / (sections.var((1, 2)) + 1e-12) + (1 - seen)

    # A beam has other things behind it at its two ends, but its edge falls the same way all along.
    slopes = (sections[..., _ACROSS + 2] - sections[..., _ACROSS - 2]).reshape(len(ends), 2, -1)
    steady = np.abs(slopes.mean((1, 2))) / (np.sqrt((slopes**2).mean((1, 2))) + 1e-9)
    balanced = np.abs(slopes.mean(2)).min(1) > _BALANCED * np.abs(slopes.mean(2)).max(1)
    misfits = np.where(balanced, np.minimum(misfits, _UNSTEADY * (1 - steady**2) + (1 - seen)), misfits)

    lines, order = list[np.ndarray](), np.argsort(misfits, kind="stable")
    order = order[misfits[order] < _ALIKE]
    while len(order) and len(lines) < _MOST_LINES:
        lines.append(best := ends[order[0]])
        order = order[
            (np.abs(ends[order][:, :, None] - best).max(3).min((1, 2)) > _ACROSS) & ~_cross(ends[order], best)
        ]
    return lines[::-1]


def _cross(lines: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether each runs across the other at a slant. Bars may cross at right angles."""
    (dy, dx), spans = other[1] - other[0], lines[:, 1] - lines[:, 0]
    sides = (lines - other[0]) @ (dx, -dy)
    return (sides[:, 0] * sides[:, 1] < 0) & (np.abs(spans @ (dy, dx)) > 0.7 * np.hypot(*spans.T) * np.hypot(dy, dx))
